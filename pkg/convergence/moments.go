package convergence

import (
	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/support/ess"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// sum returns Σx. It keeps four running sums, so that the additions overlap.
func sum(x []float64) float64 {
	var a, b, c, d float64
	for ; len(x) >= 4; x = x[4:] {
		a, b, c, d = a+x[0], b+x[1], c+x[2], d+x[3]
	}
	for _, v := range x {
		a += v
	}
	return a + b + (c + d)
}

// mean returns the mean of x. It sums the distances from the first value, so that a constant has exactly its own mean.
func mean(x []float64) float64 {
	var a, b, c, d float64
	origin := x[0]
	rest := x
	for ; len(rest) >= 4; rest = rest[4:] {
		a, b, c, d = a+(rest[0]-origin), b+(rest[1]-origin), c+(rest[2]-origin), d+(rest[3]-origin)
	}
	for _, v := range rest {
		a += v - origin
	}
	return origin + (a+b+(c+d))/float64(len(x))
}

// variance returns the sample variance, with the divisor n − 1. It is 0 for a single value.
func variance(x []float64) float64 {
	centre := mean(x)
	squares := 0.0
	for _, v := range x {
		squares += (v - centre) * (v - centre)
	}
	return squares / float64(max(len(x)-1, 1))
}

// centralSums returns Σ (x − centre)² and Σ (x − centre)⁴.
func centralSums(x []float64, centre float64) (squares, fourths float64) {
	for _, v := range x {
		square := (v - centre) * (v - centre)
		squares += square
		fourths += square * square
	}
	return squares, fourths
}

// centre subtracts each split chain's mean from w.series, and returns the moments that it had.
func (w *Workspace) centre() ess.Moments {
	means := make([]float64, w.chains)
	for c := range means {
		chain := w.series[c*w.length:][:w.length]
		means[c] = mean(chain)
		floats.AddConst(-means[c], chain)
	}
	return ess.Moments{
		Within:  vec.Dot(w.series, w.series) / float64(w.chains*(w.length-1)),
		Between: variance(means),
	}
}
