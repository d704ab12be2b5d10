package report

import (
	"html/template"
	"math"
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

const mostIntervals = 60

// intervals draws medians and 90% intervals. Where the parameters' scales differ
// too much to share an axis, it draws each in units of its own sd, and says so.
func intervals(parameters []shown.Parameter) (_ template.HTML, scaled bool, err error) {
	parameters = slices.DeleteFunc(slices.Clone(parameters), func(p shown.Parameter) bool { return !(p.SD > 0 && p.SD.Defined()) })
	if parameters = parameters[:min(len(parameters), mostIntervals)]; len(parameters) == 0 {
		return "", false, nil
	}
	narrowest, widest := shown.Number(math.Inf(1)), shown.Number(0)
	for _, p := range parameters {
		narrowest, widest = min(narrowest, p.SD), max(widest, p.SD)
	}
	p := newPlot("median and 90% interval", "")
	if scaled = widest > 40*narrowest; scaled {
		p.X.Label.Text += ", in posterior sds from 0"
	}
	bottom := 0.5 - float64(len(parameters))
	var names plot.ConstantTicks
	var medians plotter.XYs
	for i, parameter := range parameters {
		y, unit := -float64(i), shown.Number(1)
		if scaled {
			unit = parameter.SD
		}
		p.Add(line(plotter.XYs{{X: float64(parameter.Q5 / unit), Y: y}, {X: float64(parameter.Q95 / unit), Y: y}}, hue(0), 1.5))
		medians, names = append(medians, plotter.XY{X: float64(parameter.Q50 / unit), Y: y}), append(names, plot.Tick{Value: y, Label: shorten(parameter.Name)})
	}
	if p.X.Min < 0 && p.X.Max > 0 || scaled {
		p.Add(line(plotter.XYs{{X: 0, Y: bottom}, {X: 0, Y: 0.5}}, ink, 0.4))
	}
	p.Add(&plotter.Scatter{XYs: medians, GlyphStyle: draw.GlyphStyle{Color: hue(0), Radius: 2.2, Shape: draw.CircleGlyph{}}})
	p.X.Min -= (p.X.Max - p.X.Min) / 25 // to clear the names
	p.Y.Tick.Marker, p.Y.Min, p.Y.Max, p.Y.Width, p.Y.Tick.Length = names, bottom, 0.5, 0, 0
	picture, err := svg(400, vg.Length(40+14*len(parameters)), p.Draw)
	return picture, scaled, err
}

func shorten(name string) string {
	const longest = 28
	runes := []rune(strings.Join(strings.FieldsFunc(name, unicode.IsControl), " "))
	if len(runes) > longest {
		runes = append(runes[:longest-1], '…')
	}
	return string(runes)
}
