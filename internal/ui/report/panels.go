package report

import (
	"context"
	"html/template"
	"math"
	"slices"

	"gonum.org/v1/plot"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// Four plots of this size fill a row of the page.
const panelWidth, panelHeight = 210, 135

// A panel is the four plots of one parameter, or none if its draws cannot be plotted.
type panel struct {
	Name  string
	Plots []template.HTML
	// scattered and divergent are some draws of each chain, the same ones for every parameter.
	scattered, divergent []float64
}

// plottedChains is as many of a cell's chains as there are colours.
func plottedChains(source summary.Source) int { return min(len(source.Chains), len(okabeIto)) }

// panelOrder returns the indices of a cell's parameters in the order in which they get panels. The coefficients, sds and
// other leading parameters come before the group-level effects, and the worst of each kind come first.
func panelOrder(cell *shown.Cell) []int {
	// keptForEffects of the panels go to group-level effects that have not converged, however many the other parameters are.
	const keptForEffects = 2
	firstEffect := len(cell.Parameters) - cell.GroupEffects
	var leading, failingEffects, rest []int
	for _, j := range shown.WorstFirst(cell.Parameters) {
		switch p := cell.Parameters[j]; {
		case j < firstEffect && p.Judged():
			leading = append(leading, j)
		case !p.Passes():
			failingEffects = append(failingEffects, j)
		default:
			rest = append(rest, j)
		}
	}
	room := mostPanels - min(len(failingEffects), keptForEffects)
	return slices.Concat(atMost(room, leading), failingEffects, rest)
}

// panels plots the parameters whose indices come first in order.
func panels(ctx context.Context, source summary.Source, order []int, divergences [][]int) ([]panel, error) {
	if source.Draws < 2 { // a line needs two points
		return nil, nil
	}
	var all []panel
	buffer := make([]float64, source.Draws)
	for _, j := range atMost(mostPanels, order) {
		p, err := newPanel(source, j, buffer, divergences)
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		all = append(all, p)
	}
	return all, nil
}

// newPanel plots parameter j, reading each chain into x in turn.
func newPanel(source summary.Source, j int, x []float64, divergences [][]int) (panel, error) {
	p := panel{Name: source.Names[j]}
	digests := make([]digest, plottedChains(source))
	allPlottable := true
	for c := range digests {
		if err := source.Read([][]float64{x}, source.Chains[c], j); err != nil {
			return panel{}, err
		}
		allPlottable = allPlottable && plottable(x)
		for t := 0; t < len(x); t += 1 + len(x)/pairedPoints {
			p.scattered = append(p.scattered, x[t])
		}
		digests[c] = newDigest(x, divergences[c])
		for _, point := range digests[c].divergent {
			p.divergent = append(p.divergent, point.Y)
		}
	}
	if !allPlottable {
		return panel{Name: p.Name}, nil
	}
	for _, build := range []func([]digest) *plot.Plot{tracePlot, rankPlot, densityPlot, autocorrelationPlot} {
		picture, err := svg(panelWidth, panelHeight, build(digests).Draw)
		if err != nil {
			return panel{}, err
		}
		p.Plots = append(p.Plots, picture)
	}
	return p, nil
}

// plottable reports whether draws are finite, and small enough that the squares of their differences are too.
func plottable(x []float64) bool {
	const largestSumOfSquares = math.MaxFloat64 / 16
	return vec.Dot(x, x) < largestSumOfSquares // false for NaN
}
