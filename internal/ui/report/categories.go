package report

import (
	"fmt"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
)

// mostCategoryCards allows two plots for each predictor, as one that interacts with a factor has a plot for each level.
const mostCategoryCards = 2 * mostCards

// scaleNote says what numbers a family's categories count as. It returns "" if the family has none.
func scaleNote(f *fitted.Family) string {
	labels := f.Categories()
	switch {
	case labels == nil:
		return ""
	case f.Scoring().ByPosition:
		return fmt.Sprintf("The categories count as 1 (%s) to %d (%s).", labels[0], len(labels), labels[len(labels)-1])
	default:
		return "The categories count as the numbers that label them."
	}
}

// A categoryRange is the neighbouring categories from first to last, which are plotted as one.
type categoryRange struct {
	first, last int
	label       string
}

// categoryRanges gives each category a range of its own, unless there are more categories than colours.
func categoryRanges(labels []string) []categoryRange {
	ranges := make([]categoryRange, min(len(labels), len(okabeIto)))
	for i := range ranges {
		first, last := i*len(labels)/len(ranges), (i+1)*len(labels)/len(ranges)-1
		ranges[i] = categoryRange{first: first, last: last, label: labels[first]}
		if last > first {
			ranges[i].label += " to " + labels[last]
		}
	}
	return ranges
}

// categoryFigures draws the probabilities of the labelled categories along each line of each curve.
func categoryFigures(labels []string, curves []fitted.Curve) (figures []figure, err error) {
	if labels == nil {
		return nil, nil
	}
	ranges := categoryRanges(labels)
	var keys []key
	for i, r := range ranges {
		keys = append(keys, key{Colour: i, Label: r.label})
	}
	for _, c := range curves {
		for _, l := range atMost(mostCategoryCards-len(figures), c.Lines) {
			title := c.Column
			if c.By != "" {
				title += ", where " + c.By + " = " + l.Label
			}
			f, err := card(title, categoryPlot(c, l, ranges), keys...)
			if err != nil {
				return nil, err
			}
			figures = append(figures, f)
		}
	}
	return figures, nil
}

// categoryPlot gives each range of categories a line over numbers, or a bar at each level.
func categoryPlot(c fitted.Curve, l fitted.Line, ranges []categoryRange) *plot.Plot {
	p := newPlot(shorten(c.Column, longestAxisLabel), "probability")
	addGrid(p)
	for i, r := range ranges {
		points := make(plotter.XYs, len(l.Predictions))
		for k, prediction := range l.Predictions {
			points[k].X = abscissa(c, k, i, len(ranges))
			for _, probability := range prediction.Probabilities[r.first : r.last+1] {
				points[k].Y += float64(probability)
			}
		}
		if c.Labels == nil {
			p.Add(line(points, hue(i), boldLine))
			continue
		}
		const halfWidth = 0.05 // of the space between levels, so that a bar is narrower than the dodge between bars
		for _, top := range points {
			left, right := top.X-halfWidth, top.X+halfWidth
			p.Add(band(plotter.XYs{{X: left}, {X: right}}, plotter.XYs{{X: left, Y: top.Y}, {X: right, Y: top.Y}}, hue(i)))
		}
	}
	if c.Labels != nil {
		labelLevels(&p.X, c.Labels)
	}
	widen(&p.Y, 0.04)
	p.Y.Min = 0
	return p
}
