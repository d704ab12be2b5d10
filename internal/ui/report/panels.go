package report

import (
	"context"
	"html/template"
	"image/color"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/maltgrid/maltgrid/internal/coordinator/summary"
	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	mostPanels  = 8
	tracePoints = 400
	// sampleSize is how many draws of a chain, evenly spaced, the rank and density plots use.
	sampleSize = 20_000
	rankBins   = 20
	mostLags   = 40
)

// A panel is the four plots of one parameter.
type panel struct {
	Name  string
	Plots []template.HTML
}

// A digest is what the plots need of one chain, so that only one is ever held whole.
type digest struct {
	trace, autocorrelation plotter.XYs
	sample                 []float64 // sorted
}

func newDigest(x []float64) (d digest) {
	for t := 0; t < len(x); t += 1 + len(x)/tracePoints {
		d.trace = append(d.trace, plotter.XY{X: float64(t + 1), Y: x[t]})
	}
	for t := 0; t < len(x); t += 1 + len(x)/sampleSize {
		d.sample = append(d.sample, x[t])
	}
	slices.Sort(d.sample)
	floats.AddConst(-stat.Mean(x, nil), x)
	squares := vec.Dot(x, x)
	for lag := range min(mostLags+1, len(x)) {
		rho := 1.0 // for a chain that never moves
		if squares > 0 {
			rho = vec.Dot(x[lag:], x) / squares
		}
		d.autocorrelation = append(d.autocorrelation, plotter.XY{X: float64(lag), Y: rho})
	}
	return d
}

// panels plots the first parameters in order, for as many chains as there are colours.
func panels(ctx context.Context, source summary.Source, order []int) (all []panel, chains int, err error) {
	if source.Draws < 2 {
		return nil, 0, nil
	}
	digests, x := make([]digest, min(len(source.Chains), len(okabeIto))), make([]float64, source.Draws)
	for _, j := range order[:min(len(order), mostPanels)] {
		finite := true
		for c := range digests {
			if err := source.Read([][]float64{x}, source.Chains[c], j); err != nil {
				return nil, 0, err
			}
			finite = finite && vec.Dot(x, x) < math.MaxFloat64/16
			digests[c] = newDigest(x)
		}
		p := panel{Name: source.Names[j]}
		for _, build := range []func([]digest) *plot.Plot{tracePlot, rankPlot, densityPlot, autocorrelationPlot} {
			if !finite {
				break
			}
			picture, err := svg(210, 135, build(digests).Draw)
			if err != nil {
				return nil, 0, err
			}
			p.Plots = append(p.Plots, picture)
		}
		if all = append(all, p); ctx.Err() != nil {
			return nil, 0, ctx.Err()
		}
	}
	return all, len(digests), nil
}

func tracePlot(digests []digest) *plot.Plot {
	p := newPlot("trace, by draw", "")
	for c, d := range digests {
		p.Add(line(d.trace, color.NRGBA{hue(c).R, hue(c).G, hue(c).B, 170}, 0.5))
	}
	return p
}

func autocorrelationPlot(digests []digest) *plot.Plot {
	p := newPlot("autocorrelation, by lag", "")
	addGrid(p)
	for c, d := range digests {
		p.Add(line(d.autocorrelation, hue(c), 1))
	}
	p.Y.Min = min(p.Y.Min, -0.1)
	return p
}

func pool(digests []digest) (pooled []float64) {
	for _, d := range digests {
		pooled = append(pooled, d.sample...)
	}
	slices.Sort(pooled)
	return pooled
}

// rankPlot shows each chain's share of every band of ranks, which is flat at 1 if the chains have mixed.
func rankPlot(digests []digest) *plot.Plot {
	p, pooled := newPlot("share of ranks, by percentile", ""), pool(digests)
	addGrid(p)
	for c, d := range digests {
		var counts [rankBins]float64
		for _, v := range d.sample {
			first, past := sort.SearchFloat64s(pooled, v), sort.SearchFloat64s(pooled, math.Nextafter(v, math.Inf(1)))
			counts[(first+past-1)*rankBins/(2*len(pooled))]++
		}
		var steps plotter.XYs
		for bin, count := range counts {
			share := count * rankBins / float64(len(d.sample))
			steps = append(steps, plotter.XY{X: float64(bin) * 100 / rankBins, Y: share}, plotter.XY{X: float64(bin+1) * 100 / rankBins, Y: share})
		}
		p.Add(line(steps, hue(c), 1))
	}
	p.Y.Min, p.Y.Max = 0, max(p.Y.Max, 2)
	return p
}

// densityPlot smooths each chain with a Gaussian kernel of Silverman's width.
func densityPlot(digests []digest) *plot.Plot {
	const points = 80
	p, pooled := newPlot("density", ""), pool(digests)
	low, high := pooled[len(pooled)/1000], pooled[len(pooled)-1-len(pooled)/1000]
	if margin := max((high-low)/20, 1e-9*math.Abs(high)); margin > 0 {
		low, high = low-margin, high+margin
	} else {
		low, high = -1, 1
	}
	for c, d := range digests {
		n := len(d.sample)
		spread := min(stat.StdDev(d.sample, nil), (d.sample[3*n/4]-d.sample[n/4])/1.34)
		width := max(0.9*spread*math.Pow(float64(n), -0.2), (high-low)/points)
		curve := make(plotter.XYs, points+1)
		for i := range curve {
			at, sum := low+(high-low)*float64(i)/points, 0.0
			for _, v := range d.sample[sort.SearchFloat64s(d.sample, at-4*width):sort.SearchFloat64s(d.sample, at+4*width)] {
				z := (v - at) / width
				sum += math.Exp(-z * z / 2)
			}
			curve[i] = plotter.XY{X: at, Y: sum / (float64(n) * width * math.Sqrt(2*math.Pi))}
		}
		p.Add(line(curve, hue(c), 1))
	}
	p.Y.Min = 0
	p.HideY()
	return p
}
