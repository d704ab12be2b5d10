package sampler

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const maxTunedSteps = 1024

// bestTrajectory returns the γ and L that serve best the worst direction of a
// Gaussian whose scales fill the given range. It keeps what config fixes.
func bestTrajectory(config Config, h, smallest, largest float64) (gamma float64, steps int) {
	// The least of these frictions still damps every resonance.
	frictions := []float64{0.5 / largest, 0.75 / largest, 1 / largest, 1.25 / largest, 1.5 / largest}
	if config.Gamma.fixed {
		frictions = []float64{config.Gamma.value}
	}
	least, most := 1, clampSteps(3*largest/h+1, maxTunedSteps)
	switch {
	case config.Steps.fixed:
		least, most = int(config.Steps.value), int(config.Steps.value)
	case config.Time != 0:
		least = clampSteps(stepsIn(config.Time, h), maxSteps)
		most = least
	case config.Method == GHMC:
		most = 1
	case config.Method == RHMC:
		least = clampSteps(largest/h, maxTunedSteps)
		most = least
	}
	gamma, steps = frictions[len(frictions)-1], least
	if config.Method == GHMC || least > maxTunedSteps {
		return gamma, steps
	}

	best := 0.0
	for _, friction := range frictions {
		// The margins allow for error in the scales and for tails heavier than Gaussian.
		for i, efficiency := range worstEfficiency(friction, h, smallest/1.15, largest*1.15, most) {
			if i+1 >= least && efficiency > best {
				best, gamma, steps = efficiency, friction, i+1
			}
		}
	}
	return gamma, steps
}

// worstEfficiency returns, for L from 1 to most, the least ESS per unit of work
// for the mean or the variance of a Gaussian coordinate with a scale in the given range.
func worstEfficiency(gamma, h, smallest, largest float64, most int) []float64 {
	const (
		frequencies = 48
		acceptance  = 0.8
		overhead    = 0.5 // of an iteration, in gradients
	)
	worst := slices.Repeat([]float64{math.Inf(1)}, most)
	low, high := min(1/largest, 1.9/h), min(1/smallest, 1.9/h)
	persistence := math.Exp(-gamma * h)
	for k := range frequencies {
		omega := low + (high-low)*float64(k)/(frequencies-1)
		// The mean trajectory from x = 1 is the lag-one autocorrelation, and its square that of x².
		x, v := 1.0, 0.0
		for i := range worst {
			v = persistence*v - h/2*omega*omega*x
			x += h * v
			v -= h / 2 * omega * omega * x
			rho := 1 - acceptance + acceptance*max(x, x*x)
			worst[i] = min(worst[i], (1-rho)/(1+rho)/(float64(i+1)+overhead))
		}
	}
	return worst
}

// widest estimates the largest standard deviation of q in any direction, trying
// the axes and the first principal component. With its arguments swapped it
// estimates that of the force, which is one over the smallest of q.
//
// Along any direction Cov(q, force) is 1 in expectation. Dividing by its sample
// value cancels most of the sampling error, and all of it for a Gaussian.
func widest(q, force rows) float64 {
	n, dim := float64(len(q)), len(q[0])
	ratio := func(squares, products float64) float64 { return squares / max(products, n/4) }

	squares, products, term := make([]float64, dim), make([]float64, dim), make([]float64, dim)
	for i, row := range q {
		vec.Mul(term, row, row)
		vec.Axpy(squares, 1, term)
		vec.Mul(term, row, force[i])
		vec.Axpy(products, 1, term)
	}
	variance := 0.0
	for j := range dim {
		variance = max(variance, ratio(squares[j], products[j]))
	}

	component := slices.Clone(q[0])
	for range 12 {
		clear(term)
		for _, row := range q {
			vec.Axpy(term, vec.Dot(row, component), row)
		}
		vec.Axpby(component, 1/math.Sqrt(vec.Dot(term, term)), term, 0)
	}
	var square, product float64
	for i, row := range q {
		along := vec.Dot(row, component)
		square, product = square+along*along, product+along*vec.Dot(force[i], component)
	}
	return math.Sqrt(max(variance, ratio(square, product)))
}
