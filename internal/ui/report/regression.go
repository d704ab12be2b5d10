package report

import (
	"context"
	"errors"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/checks"
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
)

// regressionFigures are the figures that need a regression's rows.
type regressionFigures struct {
	Predictors, Categories, Predictive []figure
	// Scale says what numbers the categories of an ordinal response count as, and is otherwise "".
	Scale string
}

// newRegressionFigures leaves out what needs a parameter that the run did not store.
func newRegressionFigures(ctx context.Context, stored *snapshot.Run, source summary.Source) (figures regressionFigures, err error) {
	if !fitted.CanLoad(stored) || source.Draws < 2 {
		return figures, nil
	}
	m, err := fitted.Load(stored, "be plotted")
	if err != nil {
		return figures, err
	}
	curves, err := m.Curves(ctx, source.Thinned(plottedDraws), mostCards)
	if err != nil {
		return figures, unlessRefused(err)
	}
	curves = slices.DeleteFunc(curves, hasUndefined)
	figures.Predictors, err = predictorFigures(m, curves)
	if err != nil {
		return figures, err
	}
	figures.Scale = scaleNote(m.Family)
	figures.Categories, err = categoryFigures(m.Family.Categories(), curves)
	if err != nil {
		return figures, err
	}
	const keepPoints = true
	simulation, err := checks.Simulate(ctx, m, source, keepPoints)
	if err != nil {
		return figures, unlessRefused(err)
	}
	figures.Predictive, err = predictiveFigures(m, simulation.Points)
	return figures, err
}

func unlessRefused(err error) error {
	if errors.As(err, new(snapshot.Refusal)) {
		return nil
	}
	return err
}
