package report

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
)

func tracePlot(digests []digest) *plot.Plot {
	const opacity = 170 // of 255, so that each chain shows through those drawn over it
	p := newPlot("trace, by draw", "")
	for c, d := range digests {
		p.Add(line(d.trace, translucent(hue(c), opacity), thinLine))
	}
	for _, d := range digests {
		if len(d.divergent) > 0 {
			p.Add(cloud{XYs: d.divergent, colour: divergenceColour, size: medianRadius})
		}
	}
	return p
}

func autocorrelationPlot(digests []digest) *plot.Plot {
	const belowZero = -0.1 // so that the rule at 0 always shows
	p := newPlot("autocorrelation, by lag", "")
	addGrid(p)
	for c, d := range digests {
		p.Add(line(d.autocorrelation, hue(c), plainLine))
	}
	p.Y.Min = min(p.Y.Min, belowZero)
	return p
}

// rankBins makes each band of ranks five percentiles wide.
const rankBins = 20

// rankPlot shows each chain's share of every band of ranks, which is flat at 1 if the chains have mixed.
func rankPlot(digests []digest) *plot.Plot {
	p := newPlot("share of ranks, by percentile", "")
	addGrid(p)
	pooled := pool(digests)
	percentile := func(bin int) float64 { return float64(bin) * 100 / rankBins }
	for c, d := range digests {
		var steps plotter.XYs
		for bin, count := range countRanks(d.sample, pooled) {
			share := count * rankBins / float64(len(d.sample))
			steps = append(steps, plotter.XY{X: percentile(bin), Y: share}, plotter.XY{X: percentile(bin + 1), Y: share})
		}
		p.Add(line(steps, hue(c), plainLine))
	}
	p.Y.Min = 0
	p.Y.Max = max(p.Y.Max, 2) // which puts an even share in the middle
	return p
}

// countRanks counts a sample's values by their band among the pooled ones. Tied values take the middle of their ranks.
func countRanks(sample, pooled []float64) (counts [rankBins]float64) {
	for _, v := range sample {
		first := sort.SearchFloat64s(pooled, v)
		last := sort.SearchFloat64s(pooled, math.Nextafter(v, math.Inf(1))) - 1
		counts[(first+last)*rankBins/(2*len(pooled))]++
	}
	return counts
}

// densitySegments is enough for a curve to look smooth at a panel's width.
const densitySegments = 80

// densityPlot smooths each chain with a Gaussian kernel.
func densityPlot(digests []digest) *plot.Plot {
	p := newPlot("density", "")
	low, high := densityRange(pool(digests))
	for c, d := range digests {
		p.Add(line(densityCurve(d.sample, low, high, high-low), hue(c), plainLine))
	}
	p.Y.Min = 0
	p.HideY()
	return p
}

// densityCurve returns the kernel density estimate of sorted values from low to high, for an axis of the given length.
func densityCurve(sorted []float64, low, high, axisLength float64) plotter.XYs {
	// A kernel narrower than a segment could fall between two points of the curve.
	bandwidth := max(silvermanBandwidth(sorted), axisLength/densitySegments, math.SmallestNonzeroFloat32)
	curve := make(plotter.XYs, densitySegments+1)
	for i := range curve {
		at := low + (high-low)*float64(i)/densitySegments
		curve[i] = plotter.XY{X: at, Y: kernelDensity(sorted, bandwidth, at)}
	}
	return curve
}

// densityRange spans sorted values but for a thousandth at each end, so that no outlier squeezes the rest, and adds a twentieth.
func densityRange(sorted []float64) (low, high float64) {
	const leastRelativeMargin = 1e-9 // gives a width to values that are all the same
	outliers := len(sorted) / 1000
	low, high = sorted[outliers], sorted[len(sorted)-1-outliers]
	if margin := max((high-low)/20, leastRelativeMargin*math.Abs(high)); margin > 0 {
		return low - margin, high + margin
	}
	return -1, 1 // they are all 0
}

// silvermanBandwidth is Silverman's rule of thumb: 0.9 min(sd, IQR/1.34) n^(−1/5).
func silvermanBandwidth(sorted []float64) float64 {
	n := len(sorted)
	interquartileRange := sorted[3*n/4] - sorted[n/4]
	spread := min(stat.StdDev(sorted, nil), interquartileRange/1.34)
	return 0.9 * spread * math.Pow(float64(n), -0.2)
}

// kernelDensity estimates the density of sorted values at one point.
func kernelDensity(sorted []float64, bandwidth, at float64) float64 {
	const reach = 4 // bandwidths, past which the kernel is under a thousandth of its peak
	first := sort.SearchFloat64s(sorted, at-reach*bandwidth)
	past := sort.SearchFloat64s(sorted, at+reach*bandwidth)
	sum := 0.0
	for _, v := range sorted[first:past] {
		z := (v - at) / bandwidth
		sum += math.Exp(-z * z / 2)
	}
	return sum / (float64(len(sorted)) * bandwidth * math.Sqrt(2*math.Pi))
}
