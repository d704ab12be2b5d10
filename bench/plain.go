package main

import (
	"math"
	"math/rand/v2"
)

// plainMALT returns one iteration on the paper's Gaussian as a careful Go programmer
// would write it: merged refreshments, fused loops, an inlined gradient, no allocation.
func plainMALT(dim, steps int, gamma, h float64) func() {
	random := rand.New(rand.NewPCG(1, 2))
	x := make([]float64, dim) // the position
	y := make([]float64, dim) // the proposal
	v := make([]float64, dim) // the velocity
	precision := make([]float64, dim)
	for i := range precision {
		precision[i] = float64(dim) / float64(i+1)
	}
	potential := 0.0
	return func() {
		copy(y, x)
		delta := 0.0       // the change in kinetic energy, refreshments aside
		persistence := 0.0 // the first refreshment is a full one
		for range steps {
			noise := math.Sqrt(1 - persistence*persistence)
			for i, p := range precision {
				before := persistence*v[i] + noise*random.NormFloat64()
				half := before - h/2*p*y[i]
				y[i] += h * half
				v[i] = half - h/2*p*y[i]
				delta += (v[i]*v[i] - before*before) / 2
			}
			persistence = math.Exp(-gamma * h)
		}
		proposed := 0.0
		for i, p := range precision {
			proposed += p * y[i] * y[i] / 2
		}
		if random.Float64() < math.Exp(potential-proposed-delta) {
			x, y = y, x
			potential = proposed
		}
	}
}
