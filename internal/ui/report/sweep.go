package report

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// mostHeatMaps helps to keep a page under 5 MB.
const mostHeatMaps = 12

// A figure is a plot with its heading and a line on how to read it.
type figure struct {
	Title, Caption string
	SVG            template.HTML
	Keys           []key
}

// sweepFigures compares a run's cells. It returns no figures unless two cells have draws.
func sweepFigures(run *shown.Run) ([]figure, error) {
	ranked := slices.DeleteFunc(run.Ranked(), func(c *shown.Cell) bool {
		return c.SummaryDraws == 0 || !timeAxis.value(c).Defined()
	})
	if len(ranked) < 2 {
		return nil, nil
	}
	lines, err := lineFigures(ranked)
	if err != nil {
		return nil, err
	}
	heatMaps, err := heatMapFigures(ranked)
	if err != nil {
		return nil, err
	}
	return slices.Concat(lines, heatMaps), nil
}

func lineFigures(ranked []*shown.Cell) (figures []figure, err error) {
	charts := []lineChart{{
		title:   "Efficiency against trajectory length",
		caption: "Worst ESS per gradient, with each line at its best h.",
		ranked:  atBestStepSize(ranked),
		x:       timeAxis,
		y:       efficiencyMeasure,
	}, {
		title:   "Acceptance against step size",
		caption: "For the best cell at each h.",
		ranked:  ranked,
		x:       stepSizeAxis,
		y:       acceptanceMeasure,
	}, {
		title:   "Efficiency against step size",
		caption: "Worst ESS per gradient, for the best cell at each h.",
		ranked:  ranked,
		x:       stepSizeAxis,
		y:       efficiencyMeasure,
	}}
	for _, chart := range charts {
		if !chart.x.varies(chart.ranked) {
			continue
		}
		f, err := chart.figure()
		if err != nil {
			return nil, err
		}
		figures = append(figures, f)
	}
	return figures, nil
}

// atBestStepSize keeps, of each line's cells, those with the same h as its best.
func atBestStepSize(ranked []*shown.Cell) (kept []*shown.Cell) {
	for _, cells := range groupByLine(ranked) {
		byStepSize := groupBy(cells, stepSizeAxis.key)
		kept = append(kept, byStepSize[0]...)
	}
	return kept
}

// heatMapFigures draws γ × L for each sampler and h, all on one scale of colours.
func heatMapFigures(ranked []*shown.Cell) (figures []figure, err error) {
	mostEfficient := slices.MaxFunc(ranked, func(a, b *shown.Cell) int { return cmp.Compare(efficiency(a), efficiency(b)) })
	withGamma := slices.DeleteFunc(slices.Clone(ranked), func(c *shown.Cell) bool { return !c.UsesGamma() })
	groups := atMost(mostHeatMaps, groupBy(withGamma, heatMapName))
	slices.SortStableFunc(groups, func(a, b []*shown.Cell) int {
		// Samplers go in falling order of name, which puts malt before ghmc.
		return cmp.Or(cmp.Compare(b[0].Sampler, a[0].Sampler), cmp.Compare(a[0].StepSize, b[0].StepSize))
	})
	for _, group := range groups {
		if !stepsAxis.varies(group) || !gammaAxis.varies(group) {
			continue
		}
		picture, err := heatMap(group, efficiency(mostEfficient))
		if err != nil {
			return nil, err
		}
		figures = append(figures, figure{
			Title:   "γ × L for " + heatMapName(group[0]),
			Caption: "ESS per gradient; lighter is better. Figures in brackets have not converged.",
			SVG:     picture,
		})
	}
	return figures, nil
}

func heatMapName(c *shown.Cell) string {
	return fmt.Sprintf("%s at h = %s", requestedSampler(c), c.Requested.StepSize)
}
