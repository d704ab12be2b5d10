package report

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// tracePoints is about two for each point of a plot's width.
	tracePoints = 400
	// sampleSize is how many draws of a chain, evenly spaced, the rank and density plots use.
	sampleSize = 20_000
	// mostLags is well past the lag at which the autocorrelation of a chain that mixes has died out.
	mostLags = 40
)

// A digest is what the plots need of one chain, so that only one chain's draws are in memory at a time.
type digest struct {
	trace, divergent, autocorrelation plotter.XYs
	sample                            []float64 // sorted
}

// newDigest returns the digest of a chain's draws x, which it overwrites.
func newDigest(x []float64, divergences []int) digest {
	var d digest
	for _, t := range divergences {
		d.divergent = append(d.divergent, plotter.XY{X: float64(t + 1), Y: x[t]})
	}
	traceStride := 1 + len(x)/tracePoints
	for t := 0; t < len(x); t += traceStride {
		d.trace = append(d.trace, plotter.XY{X: float64(t + 1), Y: x[t]})
	}
	sampleStride := 1 + len(x)/sampleSize
	for t := 0; t < len(x); t += sampleStride {
		d.sample = append(d.sample, x[t])
	}
	slices.Sort(d.sample)

	floats.AddConst(-stat.Mean(x, nil), x)
	d.autocorrelation = autocorrelation(x)
	return d
}

func autocorrelation(centred []float64) (byLag plotter.XYs) {
	squares := vec.Dot(centred, centred)
	for lag := range min(mostLags+1, len(centred)) {
		rho := 1.0 // for a chain that never moves
		if squares > 0 {
			rho = vec.Dot(centred[lag:], centred) / squares
		}
		byLag = append(byLag, plotter.XY{X: float64(lag), Y: rho})
	}
	return byLag
}

// pool returns the samples of all chains, sorted.
func pool(digests []digest) (pooled []float64) {
	for _, d := range digests {
		pooled = append(pooled, d.sample...)
	}
	slices.Sort(pooled)
	return pooled
}
