package convergence

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// The sizes lie on both sides of sorting in parts. Cubes make parts of very different sizes, and tiny steps make keys that tie.
func TestTheOrderIsThatOfAPlainSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var r ranker
	for _, n := range []int{1, 100, cachedItems, cachedItems + 1} {
		values := make([]float64, n)
		for i := range values {
			values[i] = math.Round(1e3*math.Pow(random.NormFloat64(), 3)) + 1e-9*float64(random.IntN(3))
		}
		r.sort(values, 0, 1)
		seen := make([]bool, n)
		for position, want := range slices.Sorted(slices.Values(values)) {
			index := indexOf(r.order[position])
			if r.sorted(position) != want || values[index] != want || seen[index] {
				t.Fatalf("position %d of %d has draw %d, %v, and not %v", position, n, index, r.sorted(position), want)
			}
			seen[index] = true
		}
	}
}
