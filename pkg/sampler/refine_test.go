package sampler_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// stepped is N(0, 1), but e² times as dense above 0.
type stepped struct{ standard }

func (stepped) Potential(x []float64) (float64, error) {
	if x[0] > 0 {
		return x[0]*x[0]/2 - 2, nil
	}
	return x[0] * x[0] / 2, nil
}

// An awkward holds a target that plain steps sample badly, a way to draw from it exactly, and how many chains to run.
type awkward struct {
	target sampler.Target
	draw   func(r *rand.Rand) []float64
	chains int
}

var awkwardTargets = map[string]awkward{
	"funnel": {model.Funnel(3), func(r *rand.Rand) []float64 {
		v := 3 * r.NormFloat64()
		return []float64{v, math.Exp(v/2) * r.NormFloat64(), math.Exp(v/2) * r.NormFloat64()}
	}, 2000},
	"half-normal": {model.HalfNormal(2), func(r *rand.Rand) []float64 {
		return []float64{math.Abs(r.NormFloat64()), r.NormFloat64()}
	}, 2000},
	"jump": {stepped{1}, func(r *rand.Rand) []float64 {
		return []float64{math.Copysign(r.NormFloat64(), 1/(1+math.Exp(-2))-r.Float64())}
	}, 60},
}

// requireNoDrift starts chains at exact draws. They must move, and after some iterations still be exact draws.
func requireNoDrift(t *testing.T, a awkward, config sampler.Config) {
	const iterations = 20
	r := rand.New(rand.NewPCG(3, 4))
	var first, square, potential []float64
	for i := range a.chains {
		s := Must(sampler.New(a.target, config, a.draw(r), 0, seed(i)))(t)
		x, phi := s.Position()[0], s.Potential()
		for range iterations {
			s.Step()
		}
		y := s.Position()[0]
		first, square, potential = append(first, y-x), append(square, y*y-x*x), append(potential, s.Potential()-phi)
	}
	for name, changes := range map[string][]float64{"x[1]": first, "its square": square, "Φ": potential} {
		mean, sd := stat.MeanStdDev(changes, nil)
		Near(t, "the z-score of the change in "+name, mean/sd*math.Sqrt(float64(a.chains)), 0, 4)
	}
	if moved := stat.StdDev(first, nil); moved < 0.5 {
		t.Errorf("x[1] moved by only %.2g", moved)
	}
}

// Without the reverse check, the funnel's x[1] drifts by many standard errors.
func TestRefinedStepsLeaveExactDrawsInvariant(t *testing.T) {
	Arithmetic(t)
	requireRefinedInvariance(t, 1)
}

// requireRefinedInvariance runs factor times each awkward target's number of chains.
func requireRefinedInvariance(t *testing.T, factor int) {
	for name, a := range awkwardTargets {
		a.chains *= factor
		for _, method := range []sampler.Method{sampler.MALT, sampler.GHMC} {
			t.Run(fmt.Sprint(name, "/", method), func(t *testing.T) {
				t.Parallel()
				config := given(method, 0.5, 4, 0.8)
				config.Refine = sampler.RefineOn
				requireNoDrift(t, a, config)
			})
		}
	}
}

func TestRefinedStepsCostNothingWhereNoneIsNeeded(t *testing.T) {
	config := given(sampler.MALT, 1, 8, 0.1)
	plain := Must(sampler.New(model.Gaussian(10), config, make([]float64, 10), 0, seed(1)))(t)
	config.Refine = sampler.RefineOn
	refined := Must(sampler.New(model.Gaussian(10), config, make([]float64, 10), 0, seed(1)))(t)
	for range 200 {
		want, got := plain.Step(), refined.Step()
		Near(t, "Δ", got.EnergyError, want.EnergyError, 1e-9)
		Near(t, "x[1]", refined.Position()[0], plain.Position()[0], 1e-9)
		if got.Gradients != want.Gradients {
			t.Fatalf("a refined trajectory took %d gradients", got.Gradients)
		}
	}
}

func TestARefinedStepSaysWhyItTurnedBack(t *testing.T) {
	type seen struct{ divergent, blocked, unresolved bool }
	for _, c := range []struct {
		target sampler.Target
		start  []float64
		want   seen
	}{
		{model.HalfNormal(1), []float64{1}, seen{blocked: true}},
		{halfLine{1}, []float64{1}, seen{divergent: true}},
		{model.Funnel(2), []float64{-30, 0}, seen{unresolved: true}},
	} {
		config := given(sampler.MALT, 1, 4, 0.5)
		config.Refine = sampler.RefineOn
		s := Must(sampler.New(c.target, config, c.start, 0, seed(2)))(t)
		var got seen
		for range 30 {
			step := s.Step()
			got = seen{got.divergent || step.Divergent, got.blocked || step.Blocked, got.unresolved || step.Unresolved}
		}
		if got != c.want {
			t.Errorf("%T: %+v", c.target, got)
		}
	}
}
