// This file predicts the efficiency of a trajectory. See "Friction and trajectory length" in docs/methods.md.

package warmup

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
)

var (
	// frictionMultiples are the values of γσ worth trying, where σ is the largest scale. The least value still
	// damps every resonance, and the greatest is the paper's choice for ill-conditioned targets.
	frictionMultiples = [...]float64{0.4, 0.5, 0.65, 0.8, 1, 1.25, 1.5}
	// trimShares are the shares of h that trim tries.
	trimShares = [...]float64{1, 0.95, 0.9, 0.85, 0.8}
)

// A Surrogate is the model of the target on which γ and L are chosen: a Gaussian whose scales fill the measured
// range, and which has a known acceptance rate at one step size. A chain's own jumps are too noisy to compare settings by.
type Surrogate struct {
	metricfit.Scales
	StepSize, Acceptance float64
}

// frictions returns the values of γ to choose from, in rising order.
func (g Surrogate) frictions(options *Options) []float64 {
	if options.Gamma.Fixed {
		return []float64{options.Gamma.Value}
	}
	var all []float64
	for _, multiple := range frictionMultiples {
		all = append(all, multiple/g.Largest)
	}
	return all
}

// stepRange returns the least and the most L to choose from.
func (g Surrogate) stepRange(options *Options) (least, most int) {
	// longestTime, in units of the largest scale, is about half a period of the slowest direction, after which it turns back.
	const longestTime = 3
	var only int
	switch {
	case options.Steps.Fixed:
		only = int(options.Steps.Value)
	case options.Time != 0:
		only = clampSteps(StepsIn(options.Time, g.StepSize), MaxSteps)
	case options.Rules.Length == SingleStep:
		only = 1
	case options.Rules.Length == LargestScale:
		only = clampSteps(g.Largest/g.StepSize, maxTunedSteps)
	default:
		return 1, clampSteps(longestTime*g.Largest/g.StepSize+1, maxTunedSteps)
	}
	return only, only
}

// bestTrajectory returns the γ and L that maximise the efficiency (W14). It keeps any setting that the user has fixed.
func (g Surrogate) bestTrajectory(options *Options) (gamma float64, steps int) {
	frictions := g.frictions(options)
	least, most := g.stepRange(options)
	gamma = frictions[len(frictions)-1]
	steps = least
	// The surrogate does not model a velocity that outlives its trajectory, and very long trajectories cost too much to compute.
	if options.Rules.Length == SingleStep || least > maxTunedSteps {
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

// trim returns the best γ and step size up to h for a final L, and their efficiency.
// Where L is small, a whole number of steps can overshoot the best T.
func (g Surrogate) trim(options *Options, steps int) (gamma, h, best float64) {
	best = math.NaN() // until a trial gives a number
	for _, share := range trimShares {
		trial := g.withShareOfStep(share)
		for _, friction := range g.frictions(options) {
			efficiency := trial.worstEfficiencies(friction, steps)[steps-1]
			if math.IsNaN(best) || efficiency > best {
				best = efficiency
				gamma, h = friction, trial.StepSize
			}
		}
	}
	return gamma, h, best
}

// StepsAfterTrimming returns L + 1 if that is more efficient than L once h is trimmed, and otherwise L.
// L was chosen at the untrimmed h, at which one more step may have overshot the best T.
func (g Surrogate) StepsAfterTrimming(options *Options, steps int) int {
	// Beyond fewSteps, one more step changes T by less than trimming can.
	// A single step is left alone, as its acceptance rate predicts that of two steps poorly.
	const fewSteps = 4
	if steps == 1 || steps > fewSteps {
		return steps
	}
	_, _, present := g.trim(options, steps)
	_, _, longer := g.trim(options, steps+1)
	if longer > present {
		return steps + 1
	}
	return steps
}

// withShareOfStep returns the surrogate at step size share·h. In the paper's limit, acceptance is 2Ψ(−ch²) for some c.
func (g Surrogate) withShareOfStep(share float64) Surrogate {
	z := distuv.UnitNormal.Quantile(g.Acceptance / 2) // −ch²
	g.Acceptance = 2 * distuv.UnitNormal.CDF(share*share*z)
	g.StepSize = share * g.StepSize
	return g
}

// frequencyRange returns the least and the greatest ω = 1/σ to allow for.
func (g Surrogate) frequencyRange() (low, high float64) {
	const (
		// margin widens the range, for error in the scales.
		margin = 1.04
		// Leapfrog is unstable from ωh = 2 on, so a chain that accepts at h has no direction much stiffer than this.
		stabilityLimit = 1.9
	)
	low = min(1/(margin*g.Largest), stabilityLimit/g.StepSize)
	high = min(margin/g.Smallest, stabilityLimit/g.StepSize)
	return low, high
}

// worstEfficiencies returns, at index L − 1 for each L up to most, the least ESS
// per unit of work for the mean or the variance in any direction. It is equation (W14).
func (g Surrogate) worstEfficiencies(gamma float64, most int) []float64 {
	const (
		// frequencies, evenly spaced over their range, stand for all directions.
		frequencies = 48
		// overhead is the work of an iteration beyond its steps, counted in gradients.
		overhead = 0.5
	)
	worst := slices.Repeat([]float64{math.Inf(1)}, most)
	h, acceptance := g.StepSize, g.Acceptance
	low, high := g.frequencyRange()
	persistence := math.Exp(-gamma * h)
	for k := range frequencies {
		omega := low + (high-low)*float64(k)/(frequencies-1)
		// After L steps from x = 1, the mean position x_L is the lag-one autocorrelation of accepted draws, and x_L² that of their squares.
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

// Correlation returns x_L, the correlation between the ends of a trajectory, along a direction whose standard deviation is scale.
func (g Surrogate) Correlation(scale, gamma float64, steps int) float64 {
	persistence := math.Exp(-gamma * g.StepSize)
	x, v := 1.0, 0.0
	for range steps {
		x, v = g.meanStep(x, v, 1/scale, persistence)
	}
	return x
}

// meanStep returns the mean position and velocity after one step along a direction of frequency ω, by equation (W13).
func (g Surrogate) meanStep(x, v, omega, persistence float64) (float64, float64) {
	h := g.StepSize
	v = persistence*v - h/2*omega*omega*x // O and B
	x += h * v                            // A
	v -= h / 2 * omega * omega * x        // B
	return x, v
}
