package checks

import (
	"context"
	"errors"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
)

// Apply reports whether a run is of a kind that is checked: a regression that has kept its rows, and no cross-validation.
func Apply(run *snapshot.Run) bool { return fitted.CanLoad(run) && run.Plan.Folds == nil }

// OfCell compares the data of a run for which [Apply] holds with simulations from the draws of one cell.
// It returns no checks for a cell with no draws, a run of the prior alone, or one that has not stored all its parameters.
func OfCell(ctx context.Context, run *snapshot.Run, cell int) ([]stored.Check, error) {
	source := run.Source(cell)
	m, err := fitted.Load(run, "be checked")
	if err != nil || source.Draws == 0 || m.Kind.PriorOnly {
		return nil, err
	}
	const keepPoints = false
	simulation, err := Simulate(ctx, m, source, keepPoints)
	if errors.As(err, new(snapshot.Refusal)) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	results := simulation.Results()
	if results == nil {
		return nil, nil // The draws are too few.
	}
	ofTerms, err := alongTerms(ctx, m, source)
	if errors.As(err, new(snapshot.Refusal)) {
		return results, nil
	}
	return append(results, ofTerms...), err
}
