package sampler

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

const maxTunedSteps = 1024

// A surrogate stands in for the target where γ and L are chosen: a Gaussian whose
// scales fill the measured range, and which accepts at a known rate at step size h.
// One chain's own jumps are too noisy to compare settings by.
type surrogate struct{ smallest, largest, h, acceptance float64 }

// frictions returns the values of γ worth trying. The least still damps every resonance.
func (g surrogate) frictions(config Config) (all []float64) {
	if config.Gamma.fixed {
		return []float64{config.Gamma.value}
	}
	for _, multiple := range []float64{0.4, 0.5, 0.65, 0.8, 1, 1.25, 1.5} {
		all = append(all, multiple/g.largest)
	}
	return all
}

// bestTrajectory returns the γ and L that serve the worst direction best. It keeps what config fixes.
func (g surrogate) bestTrajectory(config Config, rule lengthRule) (gamma float64, steps int) {
	h, largest := g.h, g.largest
	frictions := g.frictions(config)
	least, most := 1, clampSteps(3*largest/h+1, maxTunedSteps)
	switch {
	case config.Steps.fixed:
		least, most = int(config.Steps.value), int(config.Steps.value)
	case config.Time != 0:
		least = clampSteps(stepsIn(config.Time, h), maxSteps)
		most = least
	case rule == singleStep:
		most = 1
	case rule == widestScale:
		least = clampSteps(largest/h, maxTunedSteps)
		most = least
	}
	gamma, steps = frictions[len(frictions)-1], least
	if rule == singleStep || least > maxTunedSteps {
		return gamma, steps
	}

	best := 0.0
	for _, friction := range frictions {
		for i, efficiency := range g.worstEfficiency(friction, most) {
			if i+1 >= least && efficiency > best {
				best, gamma, steps = efficiency, friction, i+1
			}
		}
	}
	return gamma, steps
}

// trim returns the best γ and step size up to h for a settled L. Where L is small, a whole number of steps can overshoot the best T.
func (g surrogate) trim(config Config, steps int) (gamma, h float64) {
	best := math.NaN()
	for _, share := range []float64{1, 0.95, 0.9, 0.85, 0.8} {
		// Acceptance is 2Ψ(−ch²) in the paper's limit.
		trial := surrogate{g.smallest, g.largest, share * g.h, 2 * distuv.UnitNormal.CDF(share*share*distuv.UnitNormal.Quantile(g.acceptance/2))}
		for _, friction := range g.frictions(config) {
			if efficiency := trial.worstEfficiency(friction, steps)[steps-1]; math.IsNaN(best) || efficiency > best {
				best, gamma, h = efficiency, friction, trial.h
			}
		}
	}
	return gamma, h
}

// worstEfficiency returns, for L from 1 to most, the least ESS per unit of work
// for the mean or the variance in any direction.
func (g surrogate) worstEfficiency(gamma float64, most int) []float64 {
	const (
		frequencies = 48
		margin      = 1.04 // for error in the scales
		overhead    = 0.5  // of an iteration, in gradients
	)
	worst := slices.Repeat([]float64{math.Inf(1)}, most)
	h, acceptance := g.h, g.acceptance
	low, high := min(1/(margin*g.largest), 1.9/h), min(margin/g.smallest, 1.9/h)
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
