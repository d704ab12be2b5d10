package warmup

import (
	"fmt"
	"math"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
)

func TestTheSurrogatesCorrelationIsThePapers(t *testing.T) {
	const sigma, time, steps = 1.3, 2, 20_000
	for _, gamma := range []float64{0, 0.5, 1.2} {
		omega := math.Sqrt(1/(sigma*sigma) - gamma*gamma/4)
		want := math.Exp(-gamma*time/2) * (math.Cos(omega*time) + gamma/(2*omega)*math.Sin(omega*time))
		g := Surrogate{StepSize: float64(time) / steps}
		Near(t, fmt.Sprint("ρ at γ = ", gamma), g.Correlation(sigma, gamma, steps), want, g.StepSize)
	}
}

// The paper finds γ = 1.5/σ and T = 1.6σ best for its ill-conditioned Gaussian, whose largest scale σ is 1.
func TestTheBestTrajectoryIsNearThePapers(t *testing.T) {
	g := Surrogate{Scales: metricfit.Scales{Smallest: math.Sqrt(1.0 / 50), Largest: 1}, StepSize: 0.2, Acceptance: 0.72}
	gamma, steps := g.bestTrajectory(&Options{})
	Near(t, "γ", gamma, 1.25, 0.3)
	Near(t, "T", float64(steps)*g.StepSize, 1.8, 0.45)

	gamma, steps = g.bestTrajectory(&Options{Gamma: Setting{Fixed: true, Value: 7}, Time: 0.6})
	if gamma != 7 || steps != 3 {
		t.Errorf("γ = 7 and T = 0.6 became γ = %v and L = %d", gamma, steps)
	}
}

func TestOneMoreStepIsTakenWhereTrimmingLetsItFit(t *testing.T) {
	for name, c := range map[string]struct {
		h           float64
		steps, want int
	}{
		"two fall short, and three overshoot untrimmed": {0.75, 2, 3},
		"two are enough":             {1, 2, 2},
		"three are enough":           {0.75, 3, 3},
		"a single step is left":      {0.75, 1, 1},
		"many steps are fine enough": {0.1, 10, 10},
	} {
		g := Surrogate{Scales: metricfit.Scales{Smallest: 0.95, Largest: 1.05}, StepSize: c.h, Acceptance: DefaultTarget}
		if got := g.StepsAfterTrimming(&Options{}, c.steps); got != c.want {
			t.Errorf("%s: %d steps, want %d", name, got, c.want)
		}
	}
}
