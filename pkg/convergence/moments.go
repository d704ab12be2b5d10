package convergence

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
)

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

// mean sums the distances from the first value, so that a constant has exactly its own mean.
func mean(x []float64) float64 {
	var a, b, c, d float64
	origin, rest := x[0], x
	for ; len(rest) >= 4; rest = rest[4:] {
		a, b, c, d = a+(rest[0]-origin), b+(rest[1]-origin), c+(rest[2]-origin), d+(rest[3]-origin)
	}
	for _, v := range rest {
		a += v - origin
	}
	return origin + (a+b+(c+d))/float64(len(x))
}

// variance has the divisor n − 1, and is 0 for a single value.
func variance(x []float64) float64 {
	centre, squares := mean(x), 0.0
	for _, v := range x {
		squares += (v - centre) * (v - centre)
	}
	return squares / float64(max(len(x)-1, 1))
}

// moments holds the mean within-chain variance and the variance of the chain means.
type moments struct{ within, between float64 }

// centre subtracts each split chain's mean from w.series, and returns the moments that it had.
func (w *Workspace) centre() moments {
	means := make([]float64, w.chains)
	for c := range means {
		chain := w.series[c*w.length:][:w.length]
		means[c] = mean(chain)
		floats.AddConst(-means[c], chain)
	}
	return moments{vec.Dot(w.series, w.series) / float64(w.chains*(w.length-1)), variance(means)}
}

// rhat returns the split R-hat of chains of the given length.
func (m moments) rhat(length int) float64 {
	return math.Sqrt(m.between/m.within + float64(length-1)/float64(length))
}

// NestedRhat returns the nested R-hat of Margossian and others (2024), which
// judges many short chains. Each run of groupSize chains must share a start.
func NestedRhat(chains [][]float64, groupSize int) float64 {
	n := shortest(chains)
	if n == 0 || groupSize < 1 || len(chains)%groupSize != 0 || len(chains) < 2*groupSize {
		return math.NaN()
	}
	groupMeans, chainMeans := make([]float64, len(chains)/groupSize), make([]float64, groupSize)
	within := 0.0
	for g := range groupMeans {
		for i, c := range chains[g*groupSize:][:groupSize] {
			chainMeans[i] = mean(c[:n])
			within += variance(c[:n]) / float64(groupSize)
		}
		groupMeans[g] = mean(chainMeans)
		within += variance(chainMeans)
	}
	return math.Sqrt(1 + variance(groupMeans)/(within/float64(len(groupMeans))))
}
