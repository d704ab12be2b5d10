package report

import (
	"html/template"
	"math"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

const (
	// widestScaleRatio is the ratio of sds past which the narrowest interval would be hardly wider than its dot.
	widestScaleRatio = 40
	// longestLabel, in characters, leaves most of the figure's width to the intervals.
	longestLabel = 28
	// labelGapDivisor leaves a 25th of the axis between the labels and the nearest interval.
	labelGapDivisor = 25

	intervalAxisHeight, intervalRowHeight = 40, 14
	medianRadius                          = 2.2
)

// An intervalFigure shows medians and 90% intervals. It has no SVG if no parameter varies.
type intervalFigure struct {
	SVG template.HTML
	// Scaled says that the parameters' scales differ too much to share an axis, so each is in units of its own sd.
	Scaled bool
}

func intervals(parameters []shown.Parameter) (intervalFigure, error) {
	var varying []shown.Parameter
	for _, p := range parameters {
		if p.SD > 0 && p.SD.Defined() {
			varying = append(varying, p)
		}
	}
	if len(varying) == 0 {
		return intervalFigure{}, nil
	}
	plotted := atMost(mostIntervals, varying)
	scaled := scalesDiffer(plotted)
	height := vg.Length(intervalAxisHeight + intervalRowHeight*len(plotted))
	picture, err := svg(figureWidth, height, intervalPlot(plotted, scaled).Draw)
	return intervalFigure{SVG: picture, Scaled: scaled}, err
}

func scalesDiffer(parameters []shown.Parameter) bool {
	narrowest, widest := shown.Number(math.Inf(1)), shown.Number(0)
	for _, p := range parameters {
		narrowest = min(narrowest, p.SD)
		widest = max(widest, p.SD)
	}
	return widest > widestScaleRatio*narrowest
}

// intervalPlot puts parameter i at height −i, so that the first is on top.
func intervalPlot(parameters []shown.Parameter, scaled bool) *plot.Plot {
	p := newPlot("median and 90% interval", "")
	if scaled {
		p.X.Label.Text += ", in posterior sds from 0"
	}
	var labels plot.ConstantTicks
	var medians plotter.XYs
	for i, parameter := range parameters {
		unit := shown.Number(1)
		if scaled {
			unit = parameter.SD
		}
		y := -float64(i)
		at := func(quantile shown.Number) plotter.XY { return plotter.XY{X: float64(quantile / unit), Y: y} }
		p.Add(line(plotter.XYs{at(parameter.Q5), at(parameter.Q95)}, hue(0), boldLine))
		medians = append(medians, at(parameter.Q50))
		labels = append(labels, plot.Tick{Value: y, Label: shorten(parameter.Name)})
	}

	const top = 0.5 // half a row above the first
	bottom := top - float64(len(parameters))
	spansZero := p.X.Min < 0 && p.X.Max > 0
	if spansZero || scaled {
		p.Add(line(plotter.XYs{{X: 0, Y: bottom}, {X: 0, Y: top}}, axisColour, hairLine))
	}
	dot := draw.GlyphStyle{Color: hue(0), Radius: medianRadius, Shape: draw.CircleGlyph{}}
	p.Add(&plotter.Scatter{XYs: medians, GlyphStyle: dot})

	p.X.Min -= (p.X.Max - p.X.Min) / labelGapDivisor
	p.Y.Min, p.Y.Max = bottom, top
	// Of the vertical axis, only the labels show.
	p.Y.Tick.Marker = labels
	p.Y.Tick.Length = 0
	p.Y.Width = 0
	return p
}

// shorten makes a name fit a label of one line.
func shorten(name string) string {
	oneLine := strings.Join(strings.FieldsFunc(name, unicode.IsControl), " ")
	runes := []rune(oneLine)
	if len(runes) > longestLabel {
		runes = append(runes[:longestLabel-1], '…')
	}
	return string(runes)
}
