package report

import (
	"context"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

const (
	// plottedDraws give a density or a band that is smooth to the eye.
	plottedDraws   = 2000
	estimateHeight = 85
)

// estimateFigures draws the posterior of each parameter that varies, on its own axis.
func estimateFigures(ctx context.Context, source summary.Source, parameters []shown.Parameter) (figures []figure, err error) {
	if source.Draws < 2 {
		return nil, nil
	}
	source = source.Thinned(plottedDraws)
	sample := make([]float64, source.Draws*len(source.Chains))
	for _, p := range atMost(mostEstimates, parameters) {
		if err := source.ReadWhole([][]float64{sample}, slices.Index(source.Names, p.Name)); err != nil {
			return nil, err
		}
		if varies := p.SD > 0; !varies || !plottable(sample) {
			continue
		}
		slices.Sort(sample)
		picture, err := svg(panelWidth, estimateHeight, estimatePlot(sample, p).Draw)
		if err != nil {
			return nil, err
		}
		figures = append(figures, figure{Title: p.Name, SVG: picture})
	}
	return figures, ctx.Err()
}

// estimatePlot shades the 90% interval, and marks the median, and 0 if it is in view.
func estimatePlot(sorted []float64, parameter shown.Parameter) *plot.Plot {
	p := newPlot("", "")
	low, high := densityRange(sorted)
	// A parameter that is bounded, as an sd is, gets no density beyond its draws.
	low, high = max(low, min(sorted[0], float64(parameter.Q5))), min(high, max(sorted[len(sorted)-1], float64(parameter.Q95)))
	whole := densityCurve(sorted, low, high, high-low)
	inside := densityCurve(sorted, float64(parameter.Q5), float64(parameter.Q95), high-low)
	floor := plotter.XYs{{X: inside[0].X}, {X: inside[len(inside)-1].X}}
	median := densityCurve(sorted, float64(parameter.Q50), float64(parameter.Q50), high-low)[0]
	p.Add(band(floor, inside, translucent(hue(0), bandOpacity)), line(whole, hue(0), plainLine), line(plotter.XYs{{X: median.X}, median}, hue(0), boldLine))
	if low < 0 && high > 0 {
		zero := line(plotter.XYs{{}, {Y: p.Y.Max}}, axisColour, thinLine)
		zero.Dashes = dashes
		p.Add(zero)
	}
	p.Y.Min = 0
	p.HideY()
	return p
}
