package report

import (
	"cmp"
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const (
	mostLines, mostPoints = 14, 100
	mostHeatMaps          = 12
	mostTiles             = 24 // along each side
)

// groupBy splits cells by a key, keeping their order, so each group's best cell is its first.
func groupBy[K comparable](cells []*shown.Cell, most int, key func(*shown.Cell) K) (groups [][]*shown.Cell) {
	position := map[K]int{}
	for _, c := range cells {
		if _, known := position[key(c)]; !known {
			position[key(c)], groups = len(groups), append(groups, nil)
		}
		groups[position[key(c)]] = append(groups[position[key(c)]], c)
	}
	return groups[:min(len(groups), most)]
}

// An axis is a setting: as the grid names it, and as a number.
type axis struct {
	key   func(*shown.Cell) string
	value func(*shown.Cell) shown.Number
}

var (
	gammaAxis    = axis{func(c *shown.Cell) string { return c.Requested.Gamma.String() }, func(c *shown.Cell) shown.Number { return c.Gamma }}
	stepSizeAxis = axis{func(c *shown.Cell) string { return c.Requested.StepSize.String() }, func(c *shown.Cell) shown.Number { return c.StepSize }}
	stepsAxis    = axis{func(c *shown.Cell) string {
		if c.Requested.Time != 0 {
			return fmt.Sprint("T=", c.Requested.Time)
		}
		return c.Requested.Steps.String()
	}, func(c *shown.Cell) shown.Number { return c.Steps }}
	timeAxis = axis{stepsAxis.key, func(c *shown.Cell) shown.Number { return c.Steps * c.StepSize }}
)

// along returns the best cell at each of the axis's settings, in rising order.
func (a axis) along(cells []*shown.Cell, most int) (best []*shown.Cell) {
	for _, group := range groupBy(cells, most, a.key) {
		best = append(best, group[0])
	}
	slices.SortStableFunc(best, func(x, y *shown.Cell) int { return cmp.Compare(a.value(x), a.value(y)) })
	return best
}

func efficiency(c *shown.Cell) float64 {
	if !c.ESSPerGradient.Defined() {
		return 0
	}
	return float64(c.ESSPerGradient)
}

func family(c *shown.Cell) string {
	name := string(c.Sampler)
	if c.UsesGamma() {
		name += " γ=" + c.Requested.Gamma.String()
	}
	if m := c.Requested.Metric; m != sampler.Identity && m != sampler.AutoMetric {
		name += " " + string(m)
	}
	return name
}

func sweepFigures(run *shown.Run) (figures []figure, err error) {
	cells := slices.DeleteFunc(run.Ranked(), func(c *shown.Cell) bool { return c.SummaryDraws == 0 || !(c.Steps * c.StepSize).Defined() })
	if len(cells) < 2 {
		return nil, nil
	}
	add := func(title, caption string, paint func() (template.HTML, error)) {
		if err == nil {
			f := figure{Title: title, Caption: caption}
			f.SVG, err = paint()
			figures = append(figures, f)
		}
	}
	const hollow = " Hollow points have not converged."
	add("Efficiency against trajectory length", "Worst ESS per gradient, with each line at its best h."+hollow, func() (template.HTML, error) {
		var atBestStep []*shown.Cell
		for _, group := range groupBy(cells, mostLines, family) {
			atBestStep = append(atBestStep, groupBy(group, 1, stepSizeAxis.key)[0]...)
		}
		return lines(atBestStep, timeAxis, "T = L × h", "ESS per gradient", efficiency)
	})
	add("Acceptance against step size", "For the best cell at each h."+hollow, func() (template.HTML, error) {
		return lines(cells, stepSizeAxis, "h", "acceptance", func(c *shown.Cell) float64 { return float64(c.Acceptance) })
	})
	if len(stepSizeAxis.along(cells, 2)) > 1 {
		add("Efficiency against step size", "Worst ESS per gradient, for the best cell at each h."+hollow, func() (template.HTML, error) {
			return lines(cells, stepSizeAxis, "h", "ESS per gradient", efficiency)
		})
	}

	top := efficiency(slices.MaxFunc(cells, func(a, b *shown.Cell) int { return cmp.Compare(efficiency(a), efficiency(b)) }))
	title := func(c *shown.Cell) string { return fmt.Sprintf("%s at h = %s", c.Sampler, c.Requested.StepSize) }
	maps := groupBy(slices.DeleteFunc(slices.Clone(cells), func(c *shown.Cell) bool { return !c.UsesGamma() }), mostHeatMaps, title)
	slices.SortStableFunc(maps, func(a, b []*shown.Cell) int {
		return cmp.Or(cmp.Compare(b[0].Sampler, a[0].Sampler), cmp.Compare(a[0].StepSize, b[0].StepSize))
	})
	for _, group := range maps {
		if len(group) > 1 {
			add("γ × L for "+title(group[0]), "ESS per gradient; lighter is better. Figures in brackets have not converged.", func() (template.HTML, error) {
				return heatMap(group, top)
			})
		}
	}
	return figures, err
}

// lines draws one line for each sampler and γ.
func lines(cells []*shown.Cell, x axis, xLabel, yLabel string, y func(*shown.Cell) float64) (template.HTML, error) {
	const width, height, legendWidth = 400, 230, 100
	p := newPlot(xLabel, yLabel)
	addGrid(p)
	legend := p.Legend
	legend.Top, legend.Left, legend.ThumbnailWidth, legend.Padding = true, true, 16, 3
	groups := groupBy(cells, mostLines, family)
	slices.SortStableFunc(groups, func(a, b []*shown.Cell) int {
		return cmp.Or(cmp.Compare(a[0].Sampler, b[0].Sampler), cmp.Compare(a[0].Gamma, b[0].Gamma))
	})
	for i, group := range groups {
		best := x.along(group, mostPoints)
		points := make(plotter.XYs, len(best))
		for k, c := range best {
			points[k] = plotter.XY{X: float64(x.value(c)), Y: y(c)}
		}
		l := line(points, hue(i), 1.5)
		if i >= len(okabeIto) {
			l.Dashes = []vg.Length{4, 2}
		}
		p.Add(l, &plotter.Scatter{XYs: points, GlyphStyleFunc: func(k int) draw.GlyphStyle {
			if best[k].Converged {
				return draw.GlyphStyle{Color: hue(i), Radius: 2.8, Shape: draw.CircleGlyph{}}
			}
			return draw.GlyphStyle{Color: hue(i), Radius: 3.2, Shape: draw.RingGlyph{}}
		}})
		legend.Add(family(group[0]), l)
	}
	if p.X.Min == p.X.Max {
		p.X.Min, p.X.Max = p.X.Min/2, p.X.Max*1.5
	}
	if p.Y.Min, p.Y.Max = 0, p.Y.Max*1.05; yLabel == "acceptance" || p.Y.Max == 0 {
		p.Y.Max = 1
	}
	return svg(width, height, func(c draw.Canvas) {
		p.Draw(draw.Crop(c, 0, -legendWidth, 0, 0))
		legend.Draw(draw.Crop(c, width-legendWidth+4, 0, 0, 0))
	})
}

// tiles is a grid of cells for plotter.HeatMap, with nil where the sweep has none.
type tiles [][]*shown.Cell

func (t tiles) Dims() (columns, rows int) { return len(t), len(t[0]) }
func (tiles) X(column int) float64        { return float64(column) }
func (tiles) Y(row int) float64           { return float64(row) }

func (t tiles) Z(column, row int) float64 {
	if t[column][row] == nil {
		return math.NaN()
	}
	return efficiency(t[column][row])
}

func heatMap(cells []*shown.Cell, top float64) (template.HTML, error) {
	// Lightness rises steadily from dark blue to yellow, so the order shows without colour.
	colours, err := moreland.NewLuminance([]color.Color{color.RGBA{0, 34, 78, 255}, color.RGBA{124, 123, 120, 255}, color.RGBA{253, 231, 55, 255}})
	if err != nil {
		return "", err
	}
	colours.SetMax(1)
	p := newPlot("L", "γ")
	columns, rows := stepsAxis.along(cells, mostTiles), gammaAxis.along(cells, mostTiles)
	ticks := func(a axis, cells []*shown.Cell) (marks plot.ConstantTicks) {
		for i, c := range cells {
			marks = append(marks, plot.Tick{Value: float64(i), Label: a.key(c)})
		}
		return marks
	}
	p.X.Tick.Marker, p.Y.Tick.Marker = ticks(stepsAxis, columns), ticks(gammaAxis, rows)
	grid, labels := make(tiles, len(columns)), new(plotter.Labels)
	for i, column := range columns {
		grid[i] = make([]*shown.Cell, len(rows))
		for j, row := range rows {
			k := slices.IndexFunc(cells, func(c *shown.Cell) bool {
				return stepsAxis.key(c) == stepsAxis.key(column) && gammaAxis.key(c) == gammaAxis.key(row)
			})
			if k >= 0 {
				grid[i][j] = cells[k]
			}
			if k >= 0 && len(columns) <= 12 && len(rows) <= 16 {
				labelTile(labels, cells[k], i, j, top, min(9, 85/vg.Length(len(columns))))
			}
		}
	}
	heat := plotter.NewHeatMap(grid, colours.Palette(64))
	heat.Min, heat.Max = 0, max(top, math.SmallestNonzeroFloat32)
	p.Add(heat, labels)
	return svg(400, 230, p.Draw)
}

func labelTile(labels *plotter.Labels, c *shown.Cell, column, row int, top float64, size vg.Length) {
	style := text.Style{Color: color.White, Font: typeface(size), XAlign: text.XCenter, YAlign: text.YCenter, Handler: plot.DefaultTextHandler}
	if efficiency(c) > top/2 {
		style.Color = color.Black
	}
	label := fmt.Sprintf("%.2g", efficiency(c))
	if !c.Converged {
		label = "(" + label + ")"
	}
	labels.XYs = append(labels.XYs, plotter.XY{X: float64(column), Y: float64(row)})
	labels.Labels, labels.TextStyle = append(labels.Labels, label), append(labels.TextStyle, style)
}
