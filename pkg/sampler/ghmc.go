package sampler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

// GHMC is HMC that keeps part of its momentum, and flips it on rejection.
const GHMC Method = "ghmc"

var ghmcKernel = kernel{
	method: GHMC,
	traits: Traits{UsesFriction: true, KeepsVelocity: true},
	bind:   func(d *dynamics) transition { return d.ghmc },
	tuning: warmup.Rules{Length: warmup.SingleStep, TargetAcceptance: ghmcTarget},
}

// ghmc is one iteration of the paper's Algorithm 1, with persistence α = exp(−γLh).
func (d *dynamics) ghmc(s Settings) Transition {
	alpha := math.Exp(-s.Gamma * float64(s.Steps) * s.StepSize)
	d.random.expect(1)
	vec.Axpby(d.current.v, math.Sqrt(1-alpha*alpha), d.random.gaussian(), alpha)

	const noRefreshment = 1
	var t Transition
	if d.refined {
		t = d.refinedTrajectory(s.StepSize, s.Steps, noRefreshment)
	} else {
		t = d.acceptOrReject(d.propose(s.StepSize, s.Steps, noRefreshment))
	}
	if !t.Accepted {
		for i, v := range d.current.v {
			d.current.v[i] = -v
		}
	}
	return t
}

// ghmcTarget returns a target acceptance that keeps rejections rarer than refreshments, because a rejection reverses the chain.
func ghmcTarget(gamma float64, steps int, h float64) float64 {
	const (
		// refreshmentsPerRejection is how many times friction renews the velocity for each reversal allowed.
		refreshmentsPerRejection = 6
		// A rate below fewestRejections cannot be measured in a warm-up, and a rate above mostRejections is poor even for HMC.
		fewestRejections, mostRejections = 0.005, 0.2
	)
	rejections := gamma * float64(steps) * h / refreshmentsPerRejection
	return 1 - min(mostRejections, max(fewestRejections, rejections))
}
