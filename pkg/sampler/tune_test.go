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

// newSpiked has scales from 1/spread to spread, and a u of random signs.
func newSpiked(dim int, spread, lambda float64) *spiked {
	r := rand.New(rand.NewPCG(7, 7))
	s := &spiked{scale: make([]float64, dim), u: make([]float64, dim), scratch: make([]float64, dim), lambda: lambda}
	for i := range dim {
		s.scale[i] = math.Pow(spread, 2*float64(i)/float64(dim-1)-1)
		sign := float64(2*r.IntN(2) - 1)
		s.u[i] = sign / math.Sqrt(float64(dim))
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
func efficiency(t *testing.T, newTarget func() sampler.Target, config sampler.Config, draws int) (float64, []convergence.Summary) {
	result := Must(chain.Sample(t.Context(), newTarget, chain.Spec{Sampler: config, Seed: 1, Warmup: 1000}, 4, draws))(t)
	worst := math.Inf(1)
	var all []convergence.Summary
	var w convergence.Workspace
	for _, chains := range result.Draws {
		s := w.Summarize(chains)
		worst = min(worst, s.ESSMean, s.ESSVar)
		all = append(all, s)
	}
	gradients := 0
	for _, state := range result.States {
		gradients += state.Gradients
	}
	return worst / float64(gradients), all
}

func TestFrictionFollowsTheWidestScale(t *testing.T) {
	for _, lambda := range []float64{16, 400} {
		config := sampler.Config{Metric: sampler.Identity}
		s := Must(sampler.New(newSpiked(3, 1, lambda), config, []float64{1, 1, 1}, 500, [32]byte{1}))(t)
		for range 500 {
			s.Step()
		}
		// Warm-up chooses among 0.4/σ to 1.5/σ.
		Near(t, "γσ", s.Settings().Gamma*math.Sqrt(lambda), 0.95, 0.6)
	}
}

func TestTuningWhitensBadlyScaledGaussians(t *testing.T) {
	Arithmetic(t)
	requireWhitening(t, []whiteningCase{
		{dim: 10, spread: 1e4, lambda: 1, least: 0.15, metric: sampler.Diagonal},
		{dim: 10, spread: 1e4, lambda: 1e6, least: 0.15, metric: sampler.AutoMetric},
		{dim: 10, spread: 1e4, lambda: 1e-8, least: 0.15, metric: sampler.AutoMetric},
		{dim: 200, spread: 100, lambda: 400, least: 0.03, metric: sampler.AutoMetric},
	})
}

// A whiteningCase is a spiked Gaussian, and the least ESS per gradient that a metric must reach on it.
type whiteningCase struct {
	dim                   int
	spread, lambda, least float64
	metric                sampler.Metric
}

func requireWhitening(t *testing.T, cases []whiteningCase) {
	for _, c := range cases {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			t.Parallel()
			truth := newSpiked(c.dim, c.spread, c.lambda)
			newTarget := func() sampler.Target { return newSpiked(c.dim, c.spread, c.lambda) }
			worst, all := efficiency(t, newTarget, sampler.Config{Metric: c.metric}, 2000)
			t.Logf("%.3g ESS per gradient", worst)
			if math.IsNaN(worst) || worst < c.least {
				t.Errorf("%.3g ESS per gradient, want %v", worst, c.least)
			}
			for i, s := range all {
				Near(t, fmt.Sprint("mean ", i), s.Mean, 0, 4.5*s.MCSEMean)
				Near(t, fmt.Sprint("sd ", i), s.SD, truth.sd(i), 4.5*s.MCSESD)
			}
		})
	}
}

// The rivals, here and in the large tests, are the best cells of the fine grid in docs/performance.md.
func TestTuningRivalsTheBestOfAGrid(t *testing.T) {
	Arithmetic(t)
	requireToRival(t, "gaussian", given(sampler.MALT, 1, 8, 0.2))
}

func requireToRival(t *testing.T, name string, rival sampler.Config) {
	newTarget := func() sampler.Target { return Must(model.New(name, model.Config{}))(t) }
	best, _ := efficiency(t, newTarget, rival, 10_000)
	tuned, _ := efficiency(t, newTarget, sampler.Config{Metric: sampler.Identity}, 10_000)
	if rivals := tuned >= 0.8*best; !rivals {
		t.Errorf("%s: tuned %.3g, the grid's best %.3g", name, tuned, best)
	}
}

func TestEverySamplerTunes(t *testing.T) {
	Arithmetic(t)
	newTarget := func() sampler.Target { return model.Gaussian(50) }
	for _, method := range methods {
		worst, _ := efficiency(t, newTarget, sampler.Config{Method: method}, 4000)
		least := 0.05
		if method == sampler.NUTS {
			least = 0.035 // It takes 7 steps where MALT takes 3, and its variances mix worse.
		}
		if math.IsNaN(worst) || worst <= least {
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
		s.Step()
		if s.Settings() != frozen {
			t.Errorf("%+v changes after warm-up", config)
		}
		return frozen
	}
	s := settle(sampler.Config{Gamma: sampler.Fixed(0.3), Steps: sampler.Fixed(9)})
	if s.Gamma != 0.3 || s.Steps != 9 || s.Metric != sampler.Dense {
		t.Errorf("given γ and L became %+v", s)
	}
	s = settle(given(sampler.MALT, 1, 4, 5))
	if s.StepSize != 5 || s.Metric != sampler.Identity {
		t.Errorf("a given h became %+v", s)
	}
	s = settle(sampler.Config{Time: 3})
	if s.Steps != int(3/s.StepSize) {
		t.Errorf("T = 3 became %+v", s)
	}
	whole := settle(sampler.Config{})
	half := settle(sampler.Config{StepSize: sampler.Tuned(0.5)})
	if half.StepSize != whole.StepSize/2 {
		t.Errorf("auto*0.5 gives %v where auto gives %v", half.StepSize, whole.StepSize)
	}
}
