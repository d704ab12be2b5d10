package sampler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

// MALT runs Langevin trajectories, each with one Metropolis test.
const MALT Method = "malt"

var maltKernel = kernel{
	method: MALT,
	traits: Traits{UsesFriction: true},
	bind:   func(d *dynamics) transition { return d.malt },
	tuning: warmup.Rules{Length: warmup.MostEfficient, TrimsStep: true, MeasuresJumps: true},
}

// divergence is the energy error beyond which a trajectory counts as divergent. It is Stan's.
const divergence = 1000

// malt is one iteration of Algorithm 2 of Riou-Durand and Vogrinc: a fresh velocity, L steps, and one Metropolis test.
// The parts of a step are named as in the paper. With CCᵀ the inverse mass matrix and ξ ~ N(0, I), they are
//
//	O: v ← ηv + √(1 − η²)ξ    B: v ← v − (h/2)Cᵀ∇Φ(x)    A: x ← x + hCv
func (d *dynamics) malt(s Settings) Transition {
	// Each OBABO step begins and ends with a refreshment by η = exp(−γh/2). Two refreshments
	// in a row equal one by η², and the first and last of a trajectory do not affect x.
	persistence := math.Exp(-s.Gamma * s.StepSize)
	gaussians := 1
	if persistence != 1 {
		gaussians = s.Steps
	}
	d.drawVelocity(gaussians)
	if d.refined {
		return d.refinedTrajectory(s.StepSize, s.Steps, persistence)
	}
	delta, gradients := d.propose(s.StepSize, s.Steps, persistence)
	return d.acceptOrReject(delta, gradients)
}

// propose runs a trajectory from the current point into d.proposal. It returns
// Δ, the energy error of the leapfrog parts alone, and the gradients spent.
func (d *dynamics) propose(h float64, steps int, persistence float64) (delta float64, gradients int) {
	p := d.proposal
	noise := math.Sqrt(1 - persistence*persistence)
	copy(p.x, d.current.x)
	copy(p.v, d.current.v)
	delta = vec.Kick(p.v, -h/2, d.metric.TransposeTimes(d.current.grad)) // B
	for i := range steps {
		vec.Axpy(p.x, h, d.metric.Times(p.v)) // A
		err := d.target.Gradient(p.grad, p.x)
		force := d.metric.TransposeTimes(p.grad)
		switch {
		case i == steps-1:
			delta += vec.Kick(p.v, -h/2, force) // B
		case persistence == 1:
			delta += vec.Kick(p.v, -h, force) // B, and the next step's B
		default:
			delta += vec.Rekick(p.v, -h/2, force, noise, d.random.gaussian(), persistence) // B, and the next step's O and B
		}
		if err != nil || !vec.Finite(delta) || d.abandoned.Load() {
			return math.Inf(1), i + 1
		}
	}
	// The potential terms of the local errors telescope, so Φ is needed only at the end.
	var err error
	p.potential, err = d.target.Potential(p.x)
	delta += p.potential - d.current.potential
	if err != nil || !vec.Finite(delta) {
		return math.Inf(1), steps
	}
	return delta, steps
}

// acceptOrReject is the Metropolis test: it moves to the proposal with probability min(1, exp(−Δ)).
func (d *dynamics) acceptOrReject(delta float64, gradients int) Transition {
	t := Transition{EnergyError: delta, Acceptance: 1, Gradients: gradients, Divergent: delta > divergence}
	if delta > 0 {
		t.Acceptance = math.Exp(-delta)
	}
	t.Accepted = d.random.uniform() < t.Acceptance
	if t.Accepted {
		d.current, d.proposal = d.proposal, d.current
	}
	return t
}
