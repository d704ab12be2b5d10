package sampler_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// spiked is a Gaussian with covariance D(I + (λ − 1)uuᵀ)D, for a unit vector u.
type spiked struct {
	scale, u, scratch []float64
	lambda            float64
}

func newSpiked(dim int, spread, lambda float64) *spiked {
	r := rand.New(rand.NewPCG(7, 7))
	s := &spiked{make([]float64, dim), make([]float64, dim), make([]float64, dim), lambda}
	for i := range dim {
		s.scale[i], s.u[i] = math.Pow(spread, 2*float64(i)/float64(dim-1)-1), float64(2*r.IntN(2)-1)/math.Sqrt(float64(dim))
	}
	return s
}

func (s *spiked) Dim() int { return len(s.u) }

func (s *spiked) sd(i int) float64 { return s.scale[i] * math.Sqrt(1+(s.lambda-1)*s.u[i]*s.u[i]) }

func (s *spiked) Gradient(grad, x []float64) error {
	floats.DivTo(grad, x, s.scale)
	floats.AddScaled(grad, (1/s.lambda-1)*floats.Dot(grad, s.u), s.u)
	floats.Div(grad, s.scale)
	return nil
}

func (s *spiked) Potential(x []float64) (float64, error) {
	err := s.Gradient(s.scratch, x)
	return floats.Dot(s.scratch, x) / 2, err
}

// efficiency returns the worst ESS per gradient of four chains, and each parameter's summary.
func efficiency(t *testing.T, newTarget func() sampler.Target, config sampler.Config, draws int) (worst float64, all []convergence.Summary) {
	result := Must(chain.Sample(t.Context(), newTarget, chain.Spec{Sampler: config, Seed: 1, Warmup: 1000}, 4, draws))(t)
	worst, gradients := math.Inf(1), 0
	var w convergence.Workspace
	for _, chains := range result.Draws {
		s := w.Summarize(chains)
		worst, all = min(worst, s.ESSMean, s.ESSVar), append(all, s)
	}
	for _, state := range result.States {
		gradients += state.Gradients
	}
	return worst / float64(gradients), all
}

func TestFrictionFollowsTheWidestScale(t *testing.T) {
	for _, lambda := range []float64{16, 400} {
		s := Must(sampler.New(newSpiked(3, 1, lambda), sampler.Config{Metric: sampler.Identity}, []float64{1, 1, 1}, 500, [32]byte{1}))(t)
		for range 500 {
			s.Step()
		}
		// The tuner chooses among 0.4/σ to 1.5/σ.
		Near(t, "γσ", s.Settings().Gamma*math.Sqrt(lambda), 0.95, 0.6)
	}
}

func TestTuningWhitensBadlyScaledGaussians(t *testing.T) {
	Arithmetic(t)
	for _, c := range []struct {
		dim                   int
		spread, lambda, least float64
		metric                sampler.Metric
	}{
		{10, 1e4, 1, 0.15, sampler.Diagonal},
		{10, 1e4, 1e6, 0.15, sampler.AutoMetric},
		{10, 1e4, 1e-8, 0.15, sampler.AutoMetric},
		{60, 100, 1e4, 0.08, sampler.AutoMetric},
		{200, 100, 400, 0.03, sampler.AutoMetric},
		{200, 100, 1e-3, 0.03, sampler.AutoMetric},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			t.Parallel()
			truth := newSpiked(c.dim, c.spread, c.lambda)
			worst, all := efficiency(t, func() sampler.Target { return newSpiked(c.dim, c.spread, c.lambda) }, sampler.Config{Metric: c.metric}, 2000)
			if t.Logf("%.3g ESS per gradient", worst); !(worst >= c.least) {
				t.Errorf("%.3g ESS per gradient, want %v", worst, c.least)
			}
			for i, s := range all {
				Near(t, fmt.Sprint("mean ", i), s.Mean, 0, 4.5*s.MCSEMean)
				Near(t, fmt.Sprint("sd ", i), s.SD, truth.sd(i), 4.5*s.MCSESD)
			}
		})
	}
}

// The rivals are the best cells of the fine grid in docs/performance.md.
func TestTuningRivalsTheBestOfAGrid(t *testing.T) {
	Arithmetic(t)
	for name, rival := range map[string]sampler.Config{
		"gaussian": given(sampler.MALT, 1, 8, 0.2), "mixture": given(sampler.MALT, 1, 8, 0.2), "student": given(sampler.MALT, 1, 12, 0.18),
	} {
		newTarget := func() sampler.Target { return Must(model.New(name, model.Config{}))(t) }
		best, _ := efficiency(t, newTarget, rival, 10_000)
		if tuned, _ := efficiency(t, newTarget, sampler.Config{Metric: sampler.Identity}, 10_000); !(tuned >= 0.8*best) {
			t.Errorf("%s: tuned %.3g, the grid's best %.3g", name, tuned, best)
		}
	}
}

func TestEverySamplerTunes(t *testing.T) {
	Arithmetic(t)
	for _, method := range methods {
		if worst, _ := efficiency(t, func() sampler.Target { return model.Gaussian(50) }, sampler.Config{Method: method}, 4000); !(worst > 0.05) {
			t.Errorf("%s: %.3g ESS per gradient", method, worst)
		}
	}
}

func TestGivenSettingsAndFactorsSurviveWarmup(t *testing.T) {
	settle := func(config sampler.Config) sampler.Settings {
		s := Must(sampler.New(model.Gaussian(30), config, make([]float64, 30), 500, seed(1)))(t)
		for range 500 {
			s.Step()
		}
		frozen := s.Settings()
		if s.Step(); s.Settings() != frozen {
			t.Errorf("%+v changes after warm-up", config)
		}
		return frozen
	}
	if s := settle(sampler.Config{Gamma: sampler.Fixed(0.3), Steps: sampler.Fixed(9)}); s.Gamma != 0.3 || s.Steps != 9 || s.Metric != sampler.Dense {
		t.Errorf("given γ and L became %+v", s)
	}
	if s := settle(given(sampler.MALT, 1, 4, 5)); s.StepSize != 5 || s.Metric != sampler.Identity {
		t.Errorf("a given h became %+v", s)
	}
	if s := settle(sampler.Config{Time: 3}); s.Steps != int(3/s.StepSize) {
		t.Errorf("T = 3 became %+v", s)
	}
	if whole, half := settle(sampler.Config{}), settle(sampler.Config{StepSize: sampler.Tuned(0.5)}); half.StepSize != whole.StepSize/2 {
		t.Errorf("auto*0.5 gives %v where auto gives %v", half.StepSize, whole.StepSize)
	}
}
