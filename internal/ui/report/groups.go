package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// mostNamedLevels fit along an axis, and mostPlottedLevels can be told apart there.
const mostNamedLevels, mostPlottedLevels = 24, 150

// groupFigures draws the effects of each coefficient that varies, in rising order.
func groupFigures(effects []shown.Parameter) (figures []figure, err error) {
	titleOf := func(p shown.Parameter) string {
		array, _, coefficient := fitted.SplitEffect(p.Name)
		return coefficient + " by " + strings.TrimPrefix(array, "r_")
	}
	effects = slices.DeleteFunc(slices.Clone(effects), func(p shown.Parameter) bool { return !(p.Q95 - p.Q5).Defined() })
	for len(effects) > 0 && len(figures) < mostCards {
		title := titleOf(effects[0])
		count := slices.IndexFunc(effects, func(p shown.Parameter) bool { return titleOf(p) != title })
		if count < 0 {
			count = len(effects)
		}
		f, err := card(title, caterpillar(effects[:count]))
		if err != nil {
			return nil, err
		}
		figures, effects = append(figures, f), effects[count:]
	}
	return figures, nil
}

// caterpillar plots group-level effects in rising order. If they are many, it shows some that are evenly spaced in that order.
func caterpillar(effects []shown.Parameter) *plot.Plot {
	slices.SortStableFunc(effects, func(a, b shown.Parameter) int { return cmp.Compare(a.Q50, b.Q50) })
	p := newPlot("", "effect")
	count := min(len(effects), mostPlottedLevels)
	var medians plotter.XYs
	var labels []string
	for i := range count {
		rank := i * (len(effects) - 1) / max(count-1, 1)
		e, x := effects[rank], float64(rank)
		p.Add(line(plotter.XYs{{X: x, Y: float64(e.Q5)}, {X: x, Y: float64(e.Q95)}}, translucent(hue(0), faintOpacity+bandOpacity), plainLine))
		medians = append(medians, plotter.XY{X: x, Y: float64(e.Q50)})
		_, level, _ := fitted.SplitEffect(e.Name)
		labels = append(labels, level)
	}
	p.Add(line(plotter.XYs{{X: -0.5}, {X: float64(len(effects)) - 0.5}}, axisColour, hairLine))
	if count <= mostNamedLevels {
		p.Add(dots(medians, hue(0)))
		labelLevels(&p.X, labels)
		return p
	}
	p.Add(cloud{XYs: medians, colour: hue(0), size: medianRadius})
	p.X.Label.Text = fmt.Sprintf("%d levels, in order", len(effects))
	return p
}
