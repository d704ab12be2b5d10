package report

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// hasUndefined reports whether any of a curve's predictions is not finite, so that the curve cannot be plotted.
func hasUndefined(c fitted.Curve) bool {
	undefined := func(p shown.Prediction) bool { return !(p.Q95 - p.Q5).Defined() }
	return slices.ContainsFunc(c.Lines, func(l fitted.Line) bool { return slices.ContainsFunc(l.Predictions, undefined) })
}

// predictorFigures draws how the expected response goes with each predictor.
func predictorFigures(m *fitted.Model, curves []fitted.Curve) (figures []figure, err error) {
	for _, c := range curves {
		p := newPlot(shorten(c.Column, longestAxisLabel), shorten(m.Family.MeanLabel(m.Design.Response.Name), longestAxisLabel))
		addGrid(p)
		var keys []key
		for i, l := range c.Lines {
			addCurve(p, c, i)
			if c.By != "" {
				keys = append(keys, key{Colour: i, Label: c.By + " = " + l.Label})
			}
		}
		if c.Labels != nil {
			labelLevels(&p.X, c.Labels)
		}
		widen(&p.Y, 0.04)
		f, err := card(c.Column, p, keys...)
		if err != nil {
			return nil, err
		}
		figures = append(figures, f)
	}
	return figures, nil
}

// addCurve adds line i: a band over numbers, or an interval at each level.
func addCurve(p *plot.Plot, c fitted.Curve, i int) {
	var low, middle, high plotter.XYs
	for k, prediction := range c.Lines[i].Predictions {
		x := abscissa(c, k, i, len(c.Lines))
		low = append(low, plotter.XY{X: x, Y: float64(prediction.Q5)})
		middle = append(middle, plotter.XY{X: x, Y: float64(prediction.Q50)})
		high = append(high, plotter.XY{X: x, Y: float64(prediction.Q95)})
	}
	if c.Labels == nil {
		p.Add(band(low, high, translucent(hue(i), bandOpacity)), line(middle, hue(i), boldLine))
		return
	}
	for k := range middle {
		p.Add(line(plotter.XYs{low[k], high[k]}, hue(i), boldLine))
	}
	p.Add(dots(middle, hue(i)))
}

// abscissa returns the place on the horizontal axis of a curve's value k, for series i of so many.
func abscissa(c fitted.Curve, k, i, series int) float64 {
	if c.Labels == nil {
		return c.X[k]
	}
	// dodge, as a share of the space between levels, keeps the marks of the series apart.
	const dodge = 0.12
	return float64(k) + dodge*(float64(i)-float64(series-1)/2)
}

// labelLevels names the places 0, 1 and so on of a horizontal axis, and slants the names if they would not fit.
func labelLevels(axis *plot.Axis, labels []string) {
	// An axis has room for charactersAcross. A slanted name takes longestSlanted at most, and slant is in radians.
	const charactersAcross, longestSlanted, slant = 44, 12, 1.0
	room := charactersAcross / len(labels)
	if slices.ContainsFunc(labels, func(label string) bool { return len([]rune(label)) > room }) && room < longestSlanted {
		room = longestSlanted
		axis.Tick.Label.Rotation, axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = slant, text.XRight, text.YCenter
	}
	var ticks plot.ConstantTicks
	for k, label := range labels {
		ticks = append(ticks, plot.Tick{Value: float64(k), Label: shorten(label, room)})
	}
	axis.Tick.Marker = ticks
	axis.Min, axis.Max = -0.5, float64(len(labels))-0.5
}
