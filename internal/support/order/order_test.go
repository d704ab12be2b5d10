package order_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/support/order"
)

func TestSelectAgreesWithASort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		x, distinct := make([]float64, 1+random.IntN(600)), 1+random.IntN(1<<random.IntN(10))
		for i := range x {
			x[i] = 1 / float64(random.IntN(distinct)) // with ties, and infinities
		}
		k, sorted := random.IntN(len(x)), slices.Sorted(slices.Values(x))
		order.Select(x, k)
		if x[k] != sorted[k] || slices.Max(x[:k+1]) != x[k] || slices.Min(x[k:]) != x[k] {
			t.Fatalf("entry %d of %v", k, x)
		}
	}
}

func TestQuantilesAreRs(t *testing.T) {
	x, got := make([]float64, 101), make([]float64, 5)
	for i := range x {
		x[i] = math.Pow(float64(i*37%101), 2)
	}
	order.Quantiles(got, x, []float64{0.5, 0.975, 0.025, 0, 1})
	for i, want := range []float64{2500, 9506.5, 6.5, 0, 10000} {
		Near(t, "a quantile", got[i], want, 1e-9)
	}
}
