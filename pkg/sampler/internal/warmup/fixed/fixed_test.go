package fixed

import (
	"fmt"
	"math"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

func TestRejectionsShrinkTheStepOnlyInTheFirstHalf(t *testing.T) {
	state := &warmup.State{Options: warmup.Options{StepSize: warmup.Setting{Fixed: true, Value: 2}}, Length: 14}
	s := New(state)
	rejected, accepted := warmup.Iteration{Gradients: 1}, warmup.Iteration{Gradients: 1, Acceptance: 1}
	noSteps := warmup.Iteration{Acceptance: 1}
	for _, c := range []struct {
		warmup.Iteration
		logShare float64
	}{{accepted, 0}, {rejected, -0.5}, {rejected, -1}, {noSteps, -1}, {accepted, -0.5}, {rejected, -1}, {rejected, 0}, {rejected, 0}} {
		state.Done++
		s = Resume(state, s.Record())
		s.AfterIteration(c.Iteration)
		Near(t, fmt.Sprint("h after iteration ", state.Done), state.StepSize, 2*math.Exp(c.logShare), 1e-14)
	}
}
