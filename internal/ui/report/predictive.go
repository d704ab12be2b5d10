package report

import (
	"cmp"
	"image/color"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/maltgrid/maltgrid/internal/analysis/checks"
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
)

// blackKey is the colour of the data, among those of okabeIto.
const blackKey = 6

var predictiveKeys = []key{{Colour: blackKey, Label: "data"}, {Colour: 0, Label: "simulated from the fit"}}

// predictiveFigures draws the posterior predictive checks, which set the data beside replicated data sets.
func predictiveFigures(m *fitted.Model, points []checks.Point) (figures []figure, err error) {
	// fewestPoints is the least number of rows that is worth a plot.
	const fewestPoints = 5
	points = slices.DeleteFunc(points, func(p checks.Point) bool { return !plottable(p.Replicates) || !plottable([]float64{p.Expected}) })
	if len(points) < fewestPoints {
		return nil, nil
	}
	distribution := densityOverlay
	if m.Family.IsDiscrete() {
		distribution = frequencyPlot
	}
	for _, plotted := range []struct {
		title string
		draw  func(*fitted.Model, []checks.Point) *plot.Plot
	}{{"The responses", distribution}, {"Residuals, in bins", residualPlot}} {
		f, err := card(plotted.title, plotted.draw(m, points), predictiveKeys...)
		if err != nil {
			return nil, err
		}
		figures = append(figures, f)
	}
	return figures, nil
}

// observedSet stands for the data among the replicates.
const observedSet = -1

func responses(points []checks.Point, set int) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = p.Response
		if set != observedSet {
			values[i] = p.Replicates[set]
		}
	}
	return values
}

// spread returns a statistic of the data, and its 90% interval over the replicates.
func spread(points []checks.Point, figure func(responses []float64) float64) (observed, low, high float64) {
	simulated := make([]float64, len(points[0].Replicates))
	for set := range simulated {
		simulated[set] = figure(responses(points, set))
	}
	slices.Sort(simulated)
	outside := len(simulated) / 20
	return figure(responses(points, observedSet)), simulated[outside], simulated[len(simulated)-1-outside]
}

func densityOverlay(m *fitted.Model, points []checks.Point) *plot.Plot {
	// overlaid replicates are enough to show how they vary, and margin leaves room for their values beyond the range of the data.
	const overlaid, margin = 30, 0.1
	p := newPlot(shorten(m.Design.Response.Name, longestAxisLabel), "")
	observed := slices.Sorted(slices.Values(responses(points, observedSet)))
	low, high := densityRange(observed)
	low, high = low-margin*(high-low), high+margin*(high-low)
	for set := range min(overlaid, len(points[0].Replicates)) {
		sorted := slices.Sorted(slices.Values(responses(points, set)))
		p.Add(line(densityCurve(sorted, low, high, high-low), translucent(hue(0), faintOpacity), thinLine))
	}
	p.Add(line(densityCurve(observed, low, high, high-low), color.Black, boldLine))
	p.Y.Min = 0
	p.HideY()
	return p
}

// frequencyPlot counts the rows that have each value, or each run of values. The last takes in all above it.
func frequencyPlot(m *fitted.Model, points []checks.Point) *plot.Plot {
	const mostBins = 30
	p := newPlot(shorten(m.Design.Response.Name, longestAxisLabel), "rows")
	observed := slices.Sorted(slices.Values(responses(points, observedSet)))
	first, last := observed[0], observed[len(observed)-1]
	if m.Family.Counts {
		last = observed[len(observed)*99/100] // so that no outlier squeezes the rest
	}
	labels := m.Family.Categories()
	if len(labels) > 0 {
		first, last = 0, float64(len(labels)-1)
	}
	width := math.Ceil((last - first + 1) / mostBins)
	bins := int((last-first)/width) + 1
	var data plotter.XYs
	for bin := range bins {
		count, low, high := spread(points, func(responses []float64) (count float64) {
			for _, y := range responses {
				if max(0, min(math.Floor((y-first)/width), float64(bins-1))) == float64(bin) {
					count++
				}
			}
			return count
		})
		x := first + width*float64(bin) + (width-1)/2
		p.Add(line(plotter.XYs{{X: x, Y: low}, {X: x, Y: high}}, translucent(hue(0), faintOpacity), cardWidth/2/mostBins))
		data = append(data, plotter.XY{X: x, Y: count})
	}
	p.Add(dots(data, color.Black))
	p.Y.Min = 0
	p.X.Min, p.X.Max = p.X.Min-width/2, p.X.Max+width/2
	switch {
	case len(labels) > 0 && width == 1:
		labelLevels(&p.X, labels)
	case first == 0 && last == 1:
		labelLevels(&p.X, []string{"0", "1"})
	}
	return p
}

// residualPlot averages the residuals over bins of rows with similar expected values, so
// that a pattern shows even for a binary response.
func residualPlot(m *fitted.Model, points []checks.Point) *plot.Plot {
	p := newPlot("expected response", "mean residual")
	scoring := m.Family.Scoring()
	// Rows that tie may be in order of their responses, which must not decide their bins.
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
	slices.SortStableFunc(points, func(a, b checks.Point) int { return cmp.Compare(a.Expected, b.Expected) })
	bins := int(math.Sqrt(float64(len(points))))
	var data plotter.XYs
	for bin := range bins {
		some, x := points[bin*len(points)/bins:(bin+1)*len(points)/bins], 0.0
		for _, point := range some {
			x += expectedScore(m.Family, scoring, point) / float64(len(some))
		}
		residual, low, high := spread(some, func(responses []float64) (mean float64) {
			for _, y := range responses {
				mean += (scoring.Score(y) - x) / float64(len(responses))
			}
			return mean
		})
		p.Add(line(plotter.XYs{{X: x, Y: low}, {X: x, Y: high}}, translucent(hue(0), faintOpacity), 2*boldLine))
		data = append(data, plotter.XY{X: x, Y: residual})
	}
	widen(&p.X, 0.03)
	p.Add(line(plotter.XYs{{X: p.X.Min}, {X: p.X.Max}}, axisColour, hairLine), dots(data, color.Black))
	return p
}

// expectedScore returns a row's expected response on the scale of predictions. Categories may have uneven scores, which the
// expected position does not determine, so their expected score is estimated by the mean over the replicates.
// Rows are not to be sorted by that estimate, as its Monte Carlo error would show as a trend in the residuals.
func expectedScore(f *fitted.Family, scoring fitted.Scoring, point checks.Point) float64 {
	if f.Categories() == nil {
		return point.Expected
	}
	sum := 0.0
	for _, y := range point.Replicates {
		sum += scoring.Score(y)
	}
	return sum / float64(len(point.Replicates))
}
