package sampler

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// stream returns n variates, taken as a sampler in 50 dimensions takes them.
func stream(seed byte, n int) (z []float64) {
	const dim, vectorsPerIteration = 50, 37
	r := newRandom(dim)
	r.seed([32]byte{seed})
	for len(z) < n {
		r.expect(vectorsPerIteration)
		for range vectorsPerIteration {
			z = append(z, r.gaussian()...)
		}
	}
	return z[:n]
}

func TestNormalsHaveTheRightBodyAndTails(t *testing.T) {
	Arithmetic(t)
	requireNormal(t, 1_000_000, 1, 2, 3, 4)
}

// requireNormal checks the histogram of n variates, and their counts beyond each cut.
func requireNormal(t *testing.T, n float64, cuts ...float64) {
	const bins = 200
	z := stream(1, int(n))
	for _, cut := range cuts {
		var above, below float64
		for _, v := range z {
			if v > cut {
				above++
			} else if v < -cut {
				below++
			}
		}
		want := n * distuv.UnitNormal.Survival(cut)
		Near(t, fmt.Sprint("the count above ", cut), above, want, 4*math.Sqrt(want))
		Near(t, fmt.Sprint("the count below ", -cut), below, want, 4*math.Sqrt(want))
	}
	var counts [bins]float64
	for _, v := range z {
		counts[int(bins*distuv.UnitNormal.CDF(v))]++
	}
	chiSquare := 0.0
	for _, count := range counts {
		chiSquare += (count - n/bins) * (count - n/bins) / (n / bins)
	}
	Near(t, "χ²", chiSquare, bins-1, 4*math.Sqrt(2*bins))
}

func TestNormalsAreIndependentWithinAndAcrossStreams(t *testing.T) {
	const n = 400_000
	squares := func(z []float64) (s []float64) {
		for _, v := range z {
			s = append(s, v*v)
		}
		return s
	}
	a, b := stream(1, n), stream(2, n)
	for name, pair := range map[string]struct{ x, y []float64 }{
		"within":         {a, a},
		"across":         {a, b},
		"squares within": {squares(a), squares(a)},
		"squares across": {squares(a), squares(b)},
	} {
		sameStream := pair.x[0] == pair.y[0]
		// Lag 8 pairs the two halves of a Box–Muller draw, and lags 16 and 32 a lane with itself.
		for _, lag := range []int{0, 1, 2, 7, 8, 16, 32, 50, 1000} {
			if lag == 0 && sameStream {
				continue
			}
			correlation := stat.Correlation(pair.x[lag:], pair.y[:n-lag], nil)
			Near(t, fmt.Sprint("the correlation ", name, " at lag ", lag), correlation, 0, 4/math.Sqrt(n))
		}
	}
}
