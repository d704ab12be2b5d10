package report

import (
	"html/template"
	"image/color"
	"math"
	"regexp"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// okabeIto is a palette that colour-blind readers can tell apart.
var okabeIto = []color.RGBA{
	{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {86, 180, 233, 255}, {213, 94, 0, 255}, {0, 0, 0, 255},
}

var (
	ink   = color.Gray{Y: 70}
	faint = color.Gray{Y: 225}
)

func hue(i int) color.RGBA { return okabeIto[i%len(okabeIto)] }

func typeface(points vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: points}
}

func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor, p.Legend.TextStyle.Font = nil, typeface(9)
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Color, axis.Tick.Color, axis.Tick.Label.Color, axis.Label.TextStyle.Color = ink, ink, ink, ink
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = typeface(10), typeface(9)
		axis.Tick.Length, axis.Tick.Marker = 3, plot.TickerFunc(roundTicks)
	}
	return p
}

// roundTicks puts three to six ticks at multiples of 1, 2 or 5.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/5.5)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 5.5 {
			step *= factor
		}
	}
	for i := 0.0; i < 7; i++ {
		if v := (math.Ceil(low/step) + i) * step; v <= high+step/1e6 {
			ticks = append(ticks, plot.Tick{Value: min(v, high), Label: strconv.FormatFloat(v+0, 'g', 10, 64)})
		}
	}
	return ticks
}

func addGrid(p *plot.Plot) {
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, faint
	p.Add(grid)
}

func line(points plotter.XYs, c color.Color, width vg.Length) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c, Width: width}}
}

var (
	pathData    = regexp.MustCompile(` d="[^"]*"`)
	extraDigits = regexp.MustCompile(`(\.\d)\d+`)
)

// svg draws a plot for a page. The library escapes all text, so the result is safe to include as it is.
func svg(width, height vg.Length, paint func(draw.Canvas)) (template.HTML, error) {
	canvas := vgsvg.New(width, height)
	paint(draw.Crop(draw.New(canvas), 0, -6, 0, -4))
	var out strings.Builder
	if _, err := canvas.WriteTo(&out); err != nil {
		return "", err
	}
	_, body, _ := strings.Cut(out.String(), "<svg")
	// A tenth of a point is as fine as a screen shows.
	body = pathData.ReplaceAllStringFunc(body, func(d string) string { return extraDigits.ReplaceAllString(d, "$1") })
	return template.HTML(`<svg role="img"` + body), nil
}
