package report

import (
	"html/template"
	"image/color"
	"regexp"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Sizes in points, as are all lengths in this package. They are chosen by eye, and the page scales each picture to its column.
const (
	figureWidth, figureHeight = 400, 230
	labelFontSize             = 10
	smallFontSize             = 9
	tickLength                = 3
	// The margins keep the last tick's label from being cut off.
	rightMargin, topMargin = 6, 4

	hairLine, thinLine, plainLine, boldLine = 0.4, 0.5, 1, 1.5
)

// okabeIto is a palette that colour-blind readers can tell apart.
var okabeIto = []color.RGBA{
	rgb(0, 114, 178),   // blue
	rgb(230, 159, 0),   // orange
	rgb(0, 158, 115),   // bluish green
	rgb(204, 121, 167), // reddish purple
	rgb(86, 180, 233),  // sky blue
	rgb(213, 94, 0),    // vermilion
	rgb(0, 0, 0),       // black
}

var (
	axisColour = color.Gray{Y: 70}
	gridColour = color.Gray{Y: 225}
)

func rgb(r, g, b uint8) color.RGBA {
	const opaque = 255
	return color.RGBA{R: r, G: g, B: b, A: opaque}
}

// hue returns the colour of the line with that index.
func hue(i int) color.RGBA { return okabeIto[i%len(okabeIto)] }

func typeface(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.Legend.TextStyle.Font = typeface(smallFontSize)
	styleAxis(&p.X, xLabel)
	styleAxis(&p.Y, yLabel)
	return p
}

func styleAxis(axis *plot.Axis, label string) {
	axis.Color = axisColour
	axis.Label.Text = label
	axis.Label.TextStyle.Color = axisColour
	axis.Label.TextStyle.Font = typeface(labelFontSize)
	axis.Tick.Color = axisColour
	axis.Tick.Length = tickLength
	axis.Tick.Marker = plot.TickerFunc(roundTicks)
	axis.Tick.Label.Color = axisColour
	axis.Tick.Label.Font = typeface(smallFontSize)
}

// addGrid adds horizontal rules.
func addGrid(p *plot.Plot) {
	grid := plotter.NewGrid()
	grid.Vertical.Color = nil
	grid.Horizontal.Color = gridColour
	p.Add(grid)
}

func line(points plotter.XYs, c color.Color, width vg.Length) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c, Width: width}}
}

// svg draws a plot for a page. The library escapes all text, so the result is safe to include as it is.
func svg(width, height vg.Length, paint func(draw.Canvas)) (template.HTML, error) {
	canvas := vgsvg.New(width, height)
	paint(draw.Crop(draw.New(canvas), 0, -rightMargin, 0, -topMargin))
	var out strings.Builder
	if _, err := canvas.WriteTo(&out); err != nil {
		return "", err
	}
	// The XML declaration before the element has no place in HTML.
	_, body, _ := strings.Cut(out.String(), "<svg")
	return template.HTML(`<svg role="img"` + shortenPaths(body)), nil
}

var (
	pathData    = regexp.MustCompile(` d="[^"]*"`)
	extraDigits = regexp.MustCompile(`(\.\d)\d+`)
)

// shortenPaths cuts coordinates to a tenth of a point, which is as fine as a screen shows.
func shortenPaths(picture string) string {
	return pathData.ReplaceAllStringFunc(picture, func(data string) string {
		return extraDigits.ReplaceAllString(data, "$1")
	})
}
