package verdict

import (
	"context"
	"fmt"
	"regexp"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// namedQuantity matches NAME=EXPRESSION, whose = is no part of a comparison.
var namedQuantity = regexp.MustCompile(`(?s)^\s*([^=<>!]*[^=<>!\s])\s*=([^=].*)$`)

// addRequested adds to a cell the derived quantities and the quantiles that a view asks for. Neither changes the verdict.
func addRequested(ctx context.Context, run *shown.Run, r *snapshot.Run, view shown.View, summariser *summary.Summariser) error {
	if !view.AsksForMore() {
		return nil
	}
	cell, err := run.CellOrBest(view.Cell)
	if err != nil {
		return snapshot.Refusal{Reason: err.Error()}
	}
	source := r.Source(cell.Cell)
	source.Draws, source.Functions = cell.SummaryDraws, false
	if source.Draws == 0 || len(source.Chains) == 0 {
		return nil
	}
	derived, err := derive(source, view.Derive)
	if err != nil {
		return err
	}
	s, err := summariser.Summarise(ctx, derived)
	if err != nil {
		return err
	}
	added := Parameters(s)
	for i, p := range added {
		added[i].Derived = true
		switch {
		case !p.Mean.Defined():
			run.Warnings = append(run.Warnings, fmt.Sprintf("%s is infinite or undefined in some draws.", p.Name))
		case !p.Passes() && cell.Converged:
			run.Warnings = append(run.Warnings, fmt.Sprintf("%s has an R-hat of %s and an ESS of %s, so it needs more draws than the parameters do.",
				p.Name, shown.Fixed(p.DecisiveRhat(), 3), shown.Fixed(p.ESS(), 0)))
		}
	}
	if err := addQuantiles(ctx, cell.Parameters, source, view.Probabilities); err != nil {
		return err
	}
	if err := addQuantiles(ctx, added, derived, view.Probabilities); err != nil {
		return err
	}
	cell.Parameters = slices.Insert(cell.Parameters, len(cell.Parameters)-cell.GroupEffects, added...)
	return nil
}

func addQuantiles(ctx context.Context, parameters []shown.Parameter, source summary.Source, probabilities []float64) error {
	if len(probabilities) == 0 {
		return nil
	}
	all, err := source.Quantiles(ctx, probabilities)
	for j, values := range all {
		parameters[j].Quantiles = shown.NewQuantiles(probabilities, values)
	}
	return err
}

// derive returns the draws of the derived quantities in requests. Each quantity may use the ones before it.
func derive(source summary.Source, requests []string) (summary.Source, error) {
	names, size := slices.Clone(source.Names), source.Draws*len(source.Chains)
	// All the draws of every quantity are held in memory.
	const mostQuantities = 200
	if len(requests) > mostQuantities {
		return summary.Source{}, snapshot.Refusef("--derive is given more than the limit of %d times", mostQuantities)
	}
	var values [][]float64
	for _, request := range requests {
		refuse := func(err error) (summary.Source, error) {
			return summary.Source{}, snapshot.Refusef("--derive %.80q: %v", request, err)
		}
		name, expression := request, request
		if parts := namedQuantity.FindStringSubmatch(request); parts != nil {
			name, expression = parts[1], parts[2]
		}
		if slices.Contains(names, name) {
			return refuse(fmt.Errorf("there is already a parameter called %.80q: write NAME=EXPRESSION, with a new name", name))
		}
		quantity, err := formula.ParseQuantity(expression, names)
		if err != nil {
			return refuse(err)
		}
		var columns []*table.Column
		for _, used := range quantity.Names() {
			column := &table.Column{Name: used, Values: make([]float64, size)}
			if j := slices.Index(names, used); j >= len(source.Names) {
				copy(column.Values, values[j-len(source.Names)])
			} else if err := source.ReadWhole([][]float64{column.Values}, j); err != nil {
				return summary.Source{}, err
			}
			columns = append(columns, column)
		}
		result, err := quantity.Evaluate(columns, size)
		if err != nil {
			return refuse(err)
		}
		names, values = append(names, name), append(values, result)
	}
	derived := summary.Source{Names: names[len(source.Names):], Chains: source.Chains, Draws: source.Draws, GroupSize: source.GroupSize}
	derived.Read = func(dst [][]float64, chain, first int) error {
		for k, column := range dst {
			copy(column, values[first+k][slices.Index(source.Chains, chain)*source.Draws:])
		}
		return nil
	}
	return derived, nil
}
