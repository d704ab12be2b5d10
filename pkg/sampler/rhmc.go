package sampler

import (
	"math"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

// RHMC is HMC with a geometric number of steps of mean L.
const RHMC Method = "rhmc"

var rhmcKernel = kernel{
	method: RHMC,
	traits: Traits{GeometricSteps: true},
	bind:   func(d *dynamics) transition { return d.rhmc },
	tuning: warmup.Rules{Length: warmup.LargestScale},
}

// rhmc is one iteration of HMC with a number of steps drawn from the geometric distribution on {0, 1, 2, …}.
func (d *dynamics) rhmc(s Settings) Transition {
	// The whole part of an exponential variate of rate log(1 + 1/L) is geometric with mean L.
	s.Steps = int(-math.Log(d.random.uniform()) / math.Log1p(1/float64(s.Steps)))
	if s.Steps == 0 {
		d.drawVelocity(1)
		return Transition{Accepted: true, Acceptance: 1}
	}
	return d.malt(s)
}
