package sampler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// ghmc is one iteration of the paper's Algorithm 1, with persistence α = exp(−γLh).
func (s *Sampler) ghmc(gamma float64, steps int) Transition {
	alpha := math.Exp(-gamma * float64(steps) * s.settings.StepSize)
	s.random.expect(1)
	vec.Axpby(s.current.v, math.Sqrt(1-alpha*alpha), s.random.gaussian(), alpha)
	t := s.test(s.propose(steps, 1))
	if !t.Accepted {
		for i, v := range s.current.v {
			s.current.v[i] = -v
		}
	}
	return t
}

// rhmc is HMC with a number of steps drawn from the geometric law on {0, 1, 2, …}.
func (s *Sampler) rhmc(meanSteps int) Transition {
	steps := int(-math.Log(s.random.uniform()) / math.Log1p(1/float64(meanSteps)))
	if steps == 0 {
		s.random.expect(1)
		copy(s.current.v, s.random.gaussian())
		return Transition{Accepted: true, Acceptance: 1}
	}
	return s.malt(0, steps)
}
