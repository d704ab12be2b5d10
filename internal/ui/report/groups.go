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
		rising := effects[:count]
		slices.SortStableFunc(rising, func(a, b shown.Parameter) int { return cmp.Compare(a.Q50, b.Q50) })
		f, err := card(title, caterpillar(rising))
		if err != nil {
			return nil, err
		}
		if count > mostNamedLevels {
			f.Caption = extremesCaption(rising)
		}
		figures, effects = append(figures, f), effects[count:]
	}
	return figures, nil
}

func levelOf(effect shown.Parameter) string {
	_, level, _ := fitted.SplitEffect(effect.Name)
	return level
}

// extremesCaption names the levels at each end of many effects in rising order, the most extreme first.
func extremesCaption(effects []shown.Parameter) string {
	const named = 5 // at each end, which makes about two lines under a card
	var lowest, highest []string
	for i := range named {
		lowest = append(lowest, levelOf(effects[i]))
		highest = append(highest, levelOf(effects[len(effects)-1-i]))
	}
	return fmt.Sprintf("Lowest: %s. Highest: %s.", strings.Join(lowest, ", "), strings.Join(highest, ", "))
}

// caterpillar plots group-level effects that are in rising order. If they are many, it shows some that are evenly spaced
// in that order, and labels the first and the last.
func caterpillar(effects []shown.Parameter) *plot.Plot {
	p := newPlot("", "effect")
	count := min(len(effects), mostPlottedLevels)
	var medians plotter.XYs
	var labels []string
	for i := range count {
		rank := i * (len(effects) - 1) / max(count-1, 1)
		e, x := effects[rank], float64(rank)
		p.Add(line(plotter.XYs{{X: x, Y: float64(e.Q5)}, {X: x, Y: float64(e.Q95)}}, translucent(hue(0), faintOpacity+bandOpacity), plainLine))
		medians = append(medians, plotter.XY{X: x, Y: float64(e.Q50)})
		labels = append(labels, levelOf(e))
	}
	p.Add(line(plotter.XYs{{X: -0.5}, {X: float64(len(effects)) - 0.5}}, axisColour, hairLine))
	if count <= mostNamedLevels {
		p.Add(dots(medians, hue(0)))
		labelLevels(&p.X, labels)
		return p
	}
	p.Add(cloud{XYs: medians, colour: hue(0), size: medianRadius})
	p.X.Label.Text = fmt.Sprintf("%d levels, in order", len(effects))
	const longestEndLabel = 16 // Half of a label lies beyond the axis, and narrows the plot.
	p.X.Tick.Marker = plot.ConstantTicks{
		{Value: 0, Label: shorten(labels[0], longestEndLabel)},
		{Value: float64(len(effects) - 1), Label: shorten(labels[count-1], longestEndLabel)},
	}
	return p
}
