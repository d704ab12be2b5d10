package sampler

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// maxTunedSteps bounds the L that tuning picks by itself. It is about the longest trajectory of Stan's NUTS.
const maxTunedSteps = 1024

var (
	// frictionMultiples are the values of γσ worth trying, where σ is the largest scale. The least still
	// damps every resonance, and the greatest is the paper's choice for ill-conditioned targets.
	frictionMultiples = [...]float64{0.4, 0.5, 0.65, 0.8, 1, 1.25, 1.5}
	// trimShares are the shares of h that trim tries.
	trimShares = [...]float64{1, 0.95, 0.9, 0.85, 0.8}
)

// A surrogate stands in for the target where γ and L are chosen: a Gaussian whose
// scales fill the measured range, and which accepts at a known rate at step size h.
// One chain's own jumps are too noisy to compare settings by.
type surrogate struct {
	smallest, largest float64 // standard deviations
	h, acceptance     float64
}

// frictions returns the values of γ to choose from, in rising order.
func (g surrogate) frictions(config Config) []float64 {
	if config.Gamma.fixed {
		return []float64{config.Gamma.value}
	}
	var all []float64
	for _, multiple := range frictionMultiples {
		all = append(all, multiple/g.largest)
	}
	return all
}

// stepRange returns the least and the most L to choose from.
func (g surrogate) stepRange(config Config, rule lengthRule) (least, most int) {
	// longestTime, in units of the largest scale, is about half a period of the slowest direction, after which it turns back.
	const longestTime = 3
	var only int
	switch {
	case config.Steps.fixed:
		only = int(config.Steps.value)
	case config.Time != 0:
		only = clampSteps(stepsIn(config.Time, g.h), maxSteps)
	case rule == singleStep:
		only = 1
	case rule == widestScale:
		only = clampSteps(g.largest/g.h, maxTunedSteps)
	default:
		return 1, clampSteps(longestTime*g.largest/g.h+1, maxTunedSteps)
	}
	return only, only
}

// bestTrajectory returns the γ and L that serve the worst direction best. It keeps what config fixes.
func (g surrogate) bestTrajectory(config Config, rule lengthRule) (gamma float64, steps int) {
	frictions := g.frictions(config)
	least, most := g.stepRange(config, rule)
	gamma = frictions[len(frictions)-1]
	steps = least
	// The surrogate does not model a velocity that outlives its trajectory, and very long ones cost too much to follow.
	if rule == singleStep || least > maxTunedSteps {
		return gamma, steps
	}

	best := 0.0
	for _, friction := range frictions {
		efficiencies := g.worstEfficiencies(friction, most)
		for length := least; length <= most; length++ {
			if efficiency := efficiencies[length-1]; efficiency > best {
				best = efficiency
				gamma, steps = friction, length
			}
		}
	}
	return gamma, steps
}

// trim returns the best γ and step size up to h for a settled L, and their efficiency.
// Where L is small, a whole number of steps can overshoot the best T.
func (g surrogate) trim(config Config, steps int) (gamma, h, best float64) {
	best = math.NaN() // until a trial gives a number
	for _, share := range trimShares {
		trial := g.withShareOfStep(share)
		for _, friction := range g.frictions(config) {
			efficiency := trial.worstEfficiencies(friction, steps)[steps-1]
			if math.IsNaN(best) || efficiency > best {
				best = efficiency
				gamma, h = friction, trial.h
			}
		}
	}
	return gamma, h, best
}

// stepsOnceTrimmed returns L, or one more if that does better once h is trimmed. At the whole h it may have overshot.
func (g surrogate) stepsOnceTrimmed(config Config, steps int) int {
	// Beyond fewSteps, one more changes T by less than trimming can. The acceptance of a single step says too little of that of two.
	const fewSteps = 4
	if steps == 1 || steps > fewSteps {
		return steps
	}
	_, _, present := g.trim(config, steps)
	_, _, longer := g.trim(config, steps+1)
	if longer > present {
		return steps + 1
	}
	return steps
}

// withShareOfStep returns the surrogate at step size share·h. In the paper's limit, acceptance is 2Ψ(−ch²) for some c.
func (g surrogate) withShareOfStep(share float64) surrogate {
	z := distuv.UnitNormal.Quantile(g.acceptance / 2) // −ch²
	g.acceptance = 2 * distuv.UnitNormal.CDF(share*share*z)
	g.h = share * g.h
	return g
}

// frequencyRange returns the least and the greatest ω = 1/σ to allow for.
func (g surrogate) frequencyRange() (low, high float64) {
	const (
		// margin widens the range, for error in the scales.
		margin = 1.04
		// Leapfrog is unstable from ωh = 2 on, so a chain that accepts at h has no direction much stiffer than this.
		stabilityLimit = 1.9
	)
	low = min(1/(margin*g.largest), stabilityLimit/g.h)
	high = min(margin/g.smallest, stabilityLimit/g.h)
	return low, high
}

// worstEfficiencies returns, at index L − 1 for each L up to most, the least ESS
// per unit of work for the mean or the variance in any direction.
func (g surrogate) worstEfficiencies(gamma float64, most int) []float64 {
	const (
		// frequencies, evenly spaced over their range, stand for all directions.
		frequencies = 48
		// overhead is the work of an iteration beyond its steps, counted in gradients.
		overhead = 0.5
	)
	worst := slices.Repeat([]float64{math.Inf(1)}, most)
	h, acceptance := g.h, g.acceptance
	low, high := g.frequencyRange()
	persistence := math.Exp(-gamma * h)
	for k := range frequencies {
		omega := low + (high-low)*float64(k)/(frequencies-1)
		// The mean trajectory from x = 1 is the lag-one autocorrelation, and its square that of x².
		x, v := 1.0, 0.0
		for i := range worst {
			x, v = g.meanStep(x, v, omega, persistence)
			// A rejection repeats the draw, with a correlation of 1.
			rho := 1 - acceptance + acceptance*max(x, x*x)
			essPerIteration := (1 - rho) / (1 + rho)
			worst[i] = min(worst[i], essPerIteration/(float64(i+1)+overhead))
		}
	}
	return worst
}

// correlation returns that between the ends of a trajectory, along a direction of the given scale.
func (g surrogate) correlation(scale, gamma float64, steps int) float64 {
	persistence := math.Exp(-gamma * g.h)
	x, v := 1.0, 0.0
	for range steps {
		x, v = g.meanStep(x, v, 1/scale, persistence)
	}
	return x
}

// meanStep returns the mean position and velocity after one step along a direction of frequency ω.
func (g surrogate) meanStep(x, v, omega, persistence float64) (float64, float64) {
	h := g.h
	v = persistence*v - h/2*omega*omega*x // O and B
	x += h * v                            // A
	v -= h / 2 * omega * omega * x        // B
	return x, v
}
