package sampler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// divergence is the energy error beyond which a trajectory counts as divergent.
const divergence = 1000

// malt is one iteration of the paper's Algorithm 2. With γ = 0 it is HMC.
func (s *Sampler) malt(gamma float64, steps int) Transition {
	// Each OBABO step begins and ends with a refreshment by η = exp(−γh/2). Two in
	// a row equal one by η², and the first and last of a trajectory do not affect x.
	persistence := math.Exp(-gamma * s.settings.StepSize)
	if persistence < 1 {
		s.random.expect(steps)
	} else {
		s.random.expect(1)
	}
	copy(s.current.v, s.random.gaussian())
	return s.test(s.propose(steps, persistence))
}

// propose runs a trajectory from the current point into s.proposal. It returns
// Δ, the energy error of the leapfrog parts alone, and the gradients spent.
func (s *Sampler) propose(steps int, persistence float64) (delta float64, gradients int) {
	h, p := s.settings.StepSize, s.proposal
	noise := math.Sqrt(1 - persistence*persistence)
	copy(p.x, s.current.x)
	copy(p.v, s.current.v)
	delta = vec.Kick(p.v, -h/2, s.metric.pull(s.current.grad)) // B
	for i := range steps {
		vec.Axpy(p.x, h, s.metric.push(p.v)) // A
		err := s.target.Gradient(p.grad, p.x)
		switch force := s.metric.pull(p.grad); {
		case i == steps-1:
			delta += vec.Kick(p.v, -h/2, force) // B
		case persistence == 1:
			delta += vec.Kick(p.v, -h, force) // B, and the next step's B
		default:
			delta += vec.Rekick(p.v, -h/2, force, noise, s.random.gaussian(), persistence) // B, and the next step's O and B
		}
		if err != nil || !vec.Finite(delta) {
			return math.Inf(1), i + 1
		}
	}
	// The potential terms of the local errors telescope, so Φ is needed only at the end.
	var err error
	p.potential, err = s.target.Potential(p.x)
	if delta += p.potential - s.current.potential; err != nil || !vec.Finite(delta) {
		return math.Inf(1), steps
	}
	return delta, steps
}

// test accepts the proposal with probability min(1, exp(−Δ)).
func (s *Sampler) test(delta float64, gradients int) Transition {
	t := Transition{EnergyError: delta, Acceptance: 1, Gradients: gradients, Divergent: delta > divergence}
	if delta > 0 {
		t.Acceptance = math.Exp(-delta)
	}
	if t.Accepted = s.random.uniform() < t.Acceptance; t.Accepted {
		s.current, s.proposal = s.proposal, s.current
	}
	return t
}
