package firstrelease

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

func TestWindowsGrowByTwoFifthsUntilTheMetricIsFinal(t *testing.T) {
	plan := schedule(200)
	var ends []int
	for start, length := 0, 0; start < plan.metricEnd(); {
		end := plan.windowEnd(start, length)
		ends = append(ends, end)
		start, length = end, end-start
	}
	// The lengths are 10, 14, 19, 26 and 36. One of 50 would leave too little, so the last takes 65.
	if want := []int{10, 24, 43, 69, 105, 170}; !slices.Equal(ends, want) {
		t.Errorf("windows end at %v, want %v", ends, want)
	}
}

// The scheme is shown exact draws of N(0, 3²), and an acceptance of exp(−h²).
func TestItFindsTheScaleAndTheStepSizeOfAnIdealChain(t *testing.T) {
	const sd = 3
	m := metric.New(1)
	state := &warmup.State{Options: warmup.Options{Dim: 1, Metric: metric.Diagonal, Tunes: true}, Metric: &m, Length: 2000}
	r := rand.New(rand.NewPCG(1, 1))
	draw := func() warmup.Point {
		x := sd * r.NormFloat64()
		return warmup.Point{X: []float64{x}, Grad: []float64{x / (sd * sd)}}
	}
	s := New(state, draw())
	for state.WarmingUp() {
		state.Done++
		s.AfterIteration(warmup.Iteration{Point: draw(), Acceptance: math.Exp(-state.StepSize * state.StepSize), Gradients: 1, Accepted: true})
	}
	Near(t, "the scale", m.Scale[0], sd, 1e-9)
	Near(t, "h", state.StepSize, math.Sqrt(-math.Log(0.76)), 0.005)
	// T should be within a step of the first zero of the paper's autocorrelation, for a scale of 1.
	omega := math.Sqrt(1 - state.Gamma*state.Gamma/4)
	firstZero := (math.Pi/2 + math.Atan(state.Gamma/(2*omega))) / omega
	Near(t, "T", float64(state.Steps)*state.StepSize, firstZero, state.StepSize)
}
