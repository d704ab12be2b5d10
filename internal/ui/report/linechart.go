package report

import (
	"cmp"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const (
	// mostLines is each colour once solid and once dashed.
	mostLines = 14
	// mostPoints is about as many marks as fit along a line.
	mostPoints = 100

	legendWidth, legendGap, legendSampleWidth, legendPadding = 100, 4, 16, 3
	dashLength, dashGap                                      = 4, 2
	dotRadius, ringRadius                                    = 2.8, 3.2
)

var dashes = []vg.Length{dashLength, dashGap}

// A lineChart plots a measure against a setting, with a line for each sampler, γ and metric.
type lineChart struct {
	title, caption string
	// ranked are the cells, best first.
	ranked []*shown.Cell
	x      axis
	y      measure
}

// lineName is what the cells on one line share.
func lineName(c *shown.Cell) string {
	name := requestedSampler(c)
	if c.UsesGamma() {
		name += " γ=" + c.Requested.Gamma.String()
	}
	if m := c.Requested.Metric; m != sampler.Identity && m != sampler.AutoMetric {
		name += " " + string(m)
	}
	return name
}

// groupByLine returns the cells of each of the best lines.
func groupByLine(ranked []*shown.Cell) [][]*shown.Cell {
	return atMost(mostLines, groupBy(ranked, lineName))
}

func (chart lineChart) figure() (figure, error) {
	p := newPlot(chart.x.label, chart.y.label)
	addGrid(p)
	legend := newLegend(p)
	groups := groupByLine(chart.ranked)
	slices.SortStableFunc(groups, func(a, b []*shown.Cell) int {
		return cmp.Or(cmp.Compare(a[0].Sampler, b[0].Sampler), cmp.Compare(a[0].Gamma, b[0].Gamma))
	})
	for i, group := range groups {
		curve, marks := chart.series(i, group)
		p.Add(curve, marks)
		legend.Add(lineName(group[0]), curve)
	}
	chart.setRanges(p)

	picture, err := svg(figureWidth, figureHeight, func(c draw.Canvas) {
		p.Draw(draw.Crop(c, 0, -legendWidth, 0, 0))
		legend.Draw(draw.Crop(c, figureWidth-legendWidth+legendGap, 0, 0, 0))
	})
	return figure{Title: chart.title, Caption: chart.caption + " Hollow points have not converged.", SVG: picture}, err
}

// newLegend returns a copy of a plot's empty legend, to be drawn beside the plot and not over it.
func newLegend(p *plot.Plot) plot.Legend {
	legend := p.Legend
	legend.Top = true
	legend.Left = true
	legend.ThumbnailWidth = legendSampleWidth
	legend.Padding = legendPadding
	return legend
}

// series returns line number i, through the best of its cells at each setting, and the marks on it.
func (chart lineChart) series(i int, cells []*shown.Cell) (*plotter.Line, *plotter.Scatter) {
	best := chart.x.bestAlong(cells, mostPoints)
	points := make(plotter.XYs, len(best))
	for k, c := range best {
		points[k] = plotter.XY{X: float64(chart.x.value(c)), Y: chart.y.value(c)}
	}
	curve := line(points, hue(i), boldLine)
	if i >= len(okabeIto) {
		curve.Dashes = dashes
	}
	marks := &plotter.Scatter{
		XYs:            points,
		GlyphStyleFunc: func(k int) draw.GlyphStyle { return mark(best[k], hue(i)) },
	}
	return curve, marks
}

func mark(c *shown.Cell, colour color.Color) draw.GlyphStyle {
	if c.Converged {
		return draw.GlyphStyle{Color: colour, Radius: dotRadius, Shape: draw.CircleGlyph{}}
	}
	return draw.GlyphStyle{Color: colour, Radius: ringRadius, Shape: draw.RingGlyph{}}
}

func (chart lineChart) setRanges(p *plot.Plot) {
	const headroom = 1.05 // for the highest mark
	p.Y.Min = 0
	p.Y.Max *= headroom
	if chart.y.isShare || p.Y.Max == 0 {
		p.Y.Max = 1
	}
}
