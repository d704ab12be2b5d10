package report

import (
	"image/color"
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// These are the marks that several kinds of plot share.

const (
	// Three plots of this size fill a row of the page.
	cardWidth, cardHeight = 290, 180
	// The opacities are of 255.
	bandOpacity, faintOpacity = 55, 90
	medianRadius              = 2.4
)

var divergenceColour = rgb(200, 0, 30)

func translucent(solid color.RGBA, opacity uint8) color.NRGBA {
	return color.NRGBA{R: solid.R, G: solid.G, B: solid.B, A: opacity}
}

// band fills the space between two lines over the same x.
func band(low, high plotter.XYs, c color.Color) *plotter.Polygon {
	back := slices.Clone(high)
	slices.Reverse(back)
	return &plotter.Polygon{XYs: []plotter.XYs{slices.Concat(low, back)}, Color: c}
}

func dots(points plotter.XYs, c color.Color) *plotter.Scatter {
	return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: c, Radius: medianRadius, Shape: draw.CircleGlyph{}}}
}

// A cloud is many small marks in one path, which takes a tenth of the bytes of as many circles.
type cloud struct {
	plotter.XYs
	colour color.Color
	size   vg.Length
}

// Plot implements [plot.Plotter].
func (s cloud) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	var path vg.Path
	for _, point := range s.XYs {
		path.Move(vg.Point{X: toX(point.X) - s.size/2, Y: toY(point.Y)})
		path.Line(vg.Point{X: toX(point.X) + s.size/2, Y: toY(point.Y)})
	}
	c.SetLineStyle(draw.LineStyle{Color: s.colour, Width: s.size})
	c.Stroke(path)
}

// DataRange implements [plot.DataRanger].
func (s cloud) DataRange() (xmin, xmax, ymin, ymax float64) { return plotter.XYRange(s.XYs) }

// widen gives an axis a margin at each end, as a share of its range.
func widen(axis *plot.Axis, share float64) {
	margin := share * (axis.Max - axis.Min)
	axis.Min -= margin
	axis.Max += margin
}

// shorten makes a name fit a label of one line and so many characters.
func shorten(name string, longest int) string {
	oneLine := strings.Join(strings.FieldsFunc(name, unicode.IsControl), " ")
	runes := []rune(oneLine)
	if len(runes) > longest {
		runes = append(runes[:longest-1], '…')
	}
	return string(runes)
}

// longestAxisLabel fits along the shorter side of a card.
const longestAxisLabel = 32

// A key is one entry of a legend. Its colour is a class of the style sheet.
type key struct {
	Colour int
	Label  string
}

// card draws a plot at the usual size, under a title.
func card(title string, p *plot.Plot, keys ...key) (figure, error) {
	picture, err := svg(cardWidth, cardHeight, p.Draw)
	return figure{Title: title, SVG: picture, Keys: keys}, err
}
