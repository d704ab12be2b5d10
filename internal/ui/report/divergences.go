package report

import (
	"gonum.org/v1/plot/plotter"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const (
	// The plots show at most mostMarked of a chain's divergences, against pairedPoints of its other draws.
	mostMarked, pairedPoints = 100, 300
	// mostPaired parameters make six plots.
	mostPaired = 4
)

// findDivergences returns, for each chain that is plotted, the first draws that followed a divergence.
func findDivergences(stored *snapshot.Run, cell int, source summary.Source) ([][]int, error) {
	all := make([][]int, plottedChains(source))
	for c, index := range source.Chains[:len(all)] {
		if stored.Heads[cell][index].Divergences == 0 {
			continue
		}
		err := stored.Store.Scan(store.ChainID{Run: stored.Record.ID, Cell: cell, Chain: index}, source.Draws, func(block chain.Draws) error {
			for row, count := range block.Stat(chain.Divergences) {
				if count > 0 && len(all[c]) < mostMarked {
					all[c] = append(all[c], block.First+row)
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// pairFigures plots each pair of the first panels' parameters, if any of their draws followed a divergence.
func pairFigures(panels []panel) (figures []figure, err error) {
	var paired []panel
	for _, p := range panels {
		if len(p.divergent) > 0 && len(paired) < mostPaired {
			paired = append(paired, p)
		}
	}
	zip := func(x, y []float64) (points plotter.XYs) {
		for i := range x {
			points = append(points, plotter.XY{X: x[i], Y: y[i]})
		}
		return points
	}
	for i, first := range paired {
		for _, second := range paired[i+1:] {
			p := newPlot(shorten(second.Name, longestAxisLabel), shorten(first.Name, longestAxisLabel))
			p.Add(cloud{XYs: zip(second.scattered, first.scattered), colour: translucent(hue(0), faintOpacity), size: 1.8})
			p.Add(cloud{XYs: zip(second.divergent, first.divergent), colour: divergenceColour, size: 2.6})
			widen(&p.X, 0.02)
			widen(&p.Y, 0.02)
			f, err := card("", p)
			if err != nil {
				return nil, err
			}
			figures = append(figures, f)
		}
	}
	return figures, nil
}
