package vec

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestMatrixProducts(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for n := 1; n < 70; n++ {
		m := NewMatrix(n)
		x := guarded(t, noise(r, n, 1))
		want := make([]float64, n)
		for j := range n {
			copy(m.Column(j), noise(r, n, 1))
			floats.AddScaled(want, x[j], m.Column(j))
		}
		checkPaths(t, fmt.Sprint("size ", n), 1e-13, func() []float64 { return slices.Clone(m.Times(x)) })
		if got := m.Times(x); !floats.EqualApprox(got, want, 1e-13) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}
