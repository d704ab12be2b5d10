package report

import (
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

const (
	// mostTiles, along each side, is about as many as an axis has room to name.
	mostTiles = 24
	// Past these, a tile is too small to hold its figure.
	mostLabelledColumns, mostLabelledRows = 12, 16
	// oneColumnFontSize is the size at which a figure would fill a tile as wide as the whole map.
	oneColumnFontSize = 85
	// shades is more than the eye tells apart.
	shades = 64
)

// heatMap draws the efficiency of ranked cells over L and γ. The lightest colour stands for top.
func heatMap(ranked []*shown.Cell, top float64) (template.HTML, error) {
	colours, err := heatPalette()
	if err != nil {
		return "", err
	}
	columns := stepsAxis.bestAlong(ranked, mostTiles)
	rows := gammaAxis.bestAlong(ranked, mostTiles)
	grid := newTiles(ranked, columns, rows)

	heat := plotter.NewHeatMap(grid, colours)
	heat.Min = 0
	heat.Max = max(top, math.SmallestNonzeroFloat32) // the range must not be empty

	p := newPlot(stepsAxis.label, gammaAxis.label)
	p.X.Tick.Marker = tileTicks(stepsAxis, columns)
	p.Y.Tick.Marker = tileTicks(gammaAxis, rows)
	p.Add(heat, grid.labels(top))
	return svg(figureWidth, figureHeight, p.Draw)
}

// heatPalette rises steadily in lightness, so the order shows without colour.
func heatPalette() (palette.Palette, error) {
	darkBlue, grey, yellow := rgb(0, 34, 78), rgb(124, 123, 120), rgb(253, 231, 55)
	colours, err := moreland.NewLuminance([]color.Color{darkBlue, grey, yellow})
	if err != nil {
		return nil, err
	}
	colours.SetMax(1)
	return colours.Palette(shades), nil
}

func tileTicks(a axis, cells []*shown.Cell) (ticks plot.ConstantTicks) {
	for i, c := range cells {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: a.key(c)})
	}
	return ticks
}

// tiles is a [plotter.GridXYZ] of cells, by column and then by row, with nil where the sweep has none.
type tiles [][]*shown.Cell

// newTiles gives each tile the best cell that has the L of its column's cell and the γ of its row's.
func newTiles(ranked, columns, rows []*shown.Cell) tiles {
	grid := make(tiles, len(columns))
	for i, column := range columns {
		grid[i] = make([]*shown.Cell, len(rows))
		for j, row := range rows {
			best := slices.IndexFunc(ranked, func(c *shown.Cell) bool {
				return stepsAxis.key(c) == stepsAxis.key(column) && gammaAxis.key(c) == gammaAxis.key(row)
			})
			if best >= 0 {
				grid[i][j] = ranked[best]
			}
		}
	}
	return grid
}

func (t tiles) Dims() (columns, rows int) { return len(t), len(t[0]) }
func (tiles) X(column int) float64        { return float64(column) }
func (tiles) Y(row int) float64           { return float64(row) }

func (t tiles) Z(column, row int) float64 {
	if t[column][row] == nil {
		return math.NaN()
	}
	return efficiency(t[column][row])
}

// labels writes each tile's efficiency on it, if there is room.
func (t tiles) labels(top float64) *plotter.Labels {
	labels := new(plotter.Labels)
	columns, rows := t.Dims()
	if columns > mostLabelledColumns || rows > mostLabelledRows {
		return labels
	}
	size := min(smallFontSize, oneColumnFontSize/vg.Length(columns))
	for i, column := range t {
		for j, c := range column {
			if c == nil {
				continue
			}
			onLightTile := efficiency(c) > top/2
			labels.XYs = append(labels.XYs, plotter.XY{X: t.X(i), Y: t.Y(j)})
			labels.Labels = append(labels.Labels, tileLabel(c))
			labels.TextStyle = append(labels.TextStyle, tileLabelStyle(size, onLightTile))
		}
	}
	return labels
}

func tileLabel(c *shown.Cell) string {
	label := fmt.Sprintf("%.2g", efficiency(c))
	if !c.Converged {
		return "(" + label + ")"
	}
	return label
}

func tileLabelStyle(size vg.Length, onLightTile bool) text.Style {
	colour := color.White
	if onLightTile {
		colour = color.Black
	}
	return text.Style{
		Color:   colour,
		Font:    typeface(size),
		XAlign:  text.XCenter,
		YAlign:  text.YCenter,
		Handler: plot.DefaultTextHandler,
	}
}
