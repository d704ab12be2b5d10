package vec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestLinearKernelsAgree(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for n := range 140 {
		a, b := noise(r, n, 1), noise(r, n, 1)
		checkPaths(t, fmt.Sprint("length ", n), 1e-13, func() []float64 {
			x, y, product, v := guarded(t, a), guarded(t, b), guarded(t, b), guarded(t, b)
			Mul(product, x, y)
			dot := Dot(x, y)
			change := Kick(v, 0.3, x)
			Axpby(y, 0.7, x, -1.1)
			return slices.Concat([]float64{dot, change}, product, v, y)
		})
	}
}

func TestRekickIsItsThreeParts(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for n := range 40 {
		start := noise(r, n, 1)
		f := guarded(t, noise(r, n, 1))
		xi := guarded(t, noise(r, n, 1))
		want := slices.Clone(start)
		change := Kick(want, 0.3, f)
		Axpby(want, 0.6, xi, 0.8)
		change += Kick(want, 0.3, f)
		checkPaths(t, fmt.Sprint("length ", n), 1e-13, func() []float64 {
			v := guarded(t, start)
			sum := Rekick(v, 0.3, f, 0.6, xi, 0.8)
			sumAgrees := math.Abs(sum-change) < 1e-13
			if !floats.EqualApprox(v, want, 1e-13) || !sumAgrees {
				t.Fatalf("got %v and %v, want %v and %v", v, sum, want, change)
			}
			return append(slices.Clone(v), sum)
		})
	}
}

func TestKickReturnsTheChangeInKineticEnergy(t *testing.T) {
	v := []float64{1, 2}
	const before, after = (1*1 + 2*2) / 2.0, (3*3 + 1*1) / 2.0
	got := Kick(v, 2, []float64{1, -0.5})
	if got != after-before || v[0] != 3 || v[1] != 1 {
		t.Errorf("Kick gives %v and leaves %v", got, v)
	}
}
