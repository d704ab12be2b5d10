package sampler_test

import (
	"math"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The trees are deep here, and cut short by divergences and by the boundary.
func TestNUTSLeavesExactDrawsOfAwkwardTargetsInvariant(t *testing.T) {
	Arithmetic(t)
	requireNUTSInvariance(t, 1)
}

// requireNUTSInvariance runs factor times each awkward target's number of chains.
func requireNUTSInvariance(t *testing.T, factor int) {
	for _, name := range []string{"funnel", "half-normal"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a := awkwardTargets[name]
			a.chains *= factor
			requireNoDrift(t, a, sampler.Config{Method: sampler.NUTS, StepSize: sampler.Fixed(0.4)})
		})
	}
}

// On N(0, I) in many dimensions, every trajectory turns back once it has lasted π.
func TestNUTSDoublesUntilHalfAPeriodHasPassed(t *testing.T) {
	const dim = 400
	start := make([]float64, dim)
	for i := range start {
		start[i] = 1
	}
	for h, depth := range map[float64]int{0.14: 5, 0.07: 6, 0.001: 10} {
		target := &recorder{Target: standard(dim)}
		s := Must(sampler.New(target, sampler.Config{Method: sampler.NUTS, StepSize: sampler.Fixed(h)}, start, 0, seed(1)))(t)
		for range 5 {
			target.points = nil
			step := s.Step()
			if got := s.Statistics()[0]; got != float64(depth) || step.Gradients != 1<<depth-1 || step.Gradients != len(target.points) {
				t.Errorf("h = %v: depth %v, with %d gradients counted and %d taken", h, got, step.Gradients, len(target.points))
			}
			Near(t, "Φ", s.Potential(), Must(target.Potential(s.Position()))(t), 0)
		}
	}
}

func TestNUTSReportsADivergenceAndStays(t *testing.T) {
	config := sampler.Config{Method: sampler.NUTS, StepSize: sampler.Fixed(100)}
	s := Must(sampler.New(model.Gaussian(2), config, []float64{1, 1}, 0, seed(1)))(t)
	step := s.Step()
	if !step.Divergent || step.Accepted || step.Gradients != 1 || s.Position()[0] != 1 || math.IsNaN(step.Acceptance) {
		t.Errorf("%+v", step)
	}
}
