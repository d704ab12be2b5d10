package sampler_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

func TestStepAllocatesNothing(t *testing.T) {
	for _, method := range methods {
		start := slices.Repeat([]float64{1}, 20)
		s := Must(sampler.New(model.Gaussian(20), sampler.Config{Method: method}, start, 100, seed(1)))(t)
		for range 100 {
			s.Step()
		}
		if n := testing.AllocsPerRun(100, func() { s.Step() }); n != 0 {
			t.Errorf("%s allocates %v times a step", method, n)
		}
	}
}

func TestRestoreAtEveryIterationChangesNothing(t *testing.T) {
	target := model.Student(6)
	start := []float64{1, -2, 0.5, 1, 1, 2}
	configs := []sampler.Config{
		given(sampler.GHMC, 1, 2, 0.3),
		{Metric: sampler.LowRank},
		{Metric: sampler.Identity, Time: 1.5},
		{StepSize: sampler.Fixed(0.4), Metric: sampler.Diagonal},
	}
	for _, method := range methods {
		configs = append(configs, sampler.Config{Method: method})
	}
	for _, config := range configs {
		whole := Must(sampler.New(target, config, start, 200, seed(2)))(t)
		broken := Must(sampler.New(target, config, start, 200, seed(2)))(t)
		for i := range 250 {
			broken = Must(sampler.Restore(target, config, broken.Checkpoint()))(t)
			want := whole.Step()
			got := broken.Step()
			if got != want || !slices.Equal(whole.Position(), broken.Position()) || whole.Energy() != broken.Energy() {
				t.Fatalf("%+v departs at iteration %d", config, i)
			}
		}
		_, err := sampler.Restore(model.Student(7), config, whole.Checkpoint())
		Fails(t, err, "does not fit a target of 7 dimensions")
	}
}

func FuzzRestore(f *testing.F) {
	s := Must(sampler.New(standard(2), sampler.Config{}, []float64{1, 2}, 60, seed(1)))(f)
	for i := range 70 {
		s.Step()
		if i%15 == 0 {
			f.Add(s.Checkpoint())
		}
	}
	f.Fuzz(func(t *testing.T, checkpoint []byte) {
		s, err := sampler.Restore(standard(2), sampler.Config{}, checkpoint)
		if err != nil {
			return
		}
		for range 20 {
			if s.Settings().Steps >= 2000 {
				break // too slow to fuzz
			}
			s.Step()
		}
		if x := s.Position(); math.IsNaN(x[0] + x[1]) {
			t.Errorf("the chain moved to %v", x)
		}
	})
}

func TestTimeGivesWholeSteps(t *testing.T) {
	for time, want := range map[float64]float64{0.6: 3, 0.59: 2, 1.6: 8, 0.2: 1} {
		config := Must(sampler.Config{Time: time, StepSize: sampler.Fixed(0.2)}.Canonical())(t)
		if config.Steps != sampler.Fixed(want) {
			t.Errorf("T = %v gives L = %v, want %v", time, config.Steps, want)
		}
	}
}

func TestBadConfigsAreNamed(t *testing.T) {
	for says, config := range map[string]sampler.Config{
		`did you mean "malt"`:  {Method: "mallt"},
		`did you mean "dense"`: {Metric: "dens"},
		"gamma must":           {Gamma: sampler.Fixed(-1)},
		"not NaN":              {Gamma: sampler.Fixed(math.NaN())},
		"step size must":       {StepSize: sampler.Fixed(0)},
		"whole number":         {Steps: sampler.Fixed(2.5)},
		"gives 0 steps":        {Time: 0.1, StepSize: sampler.Fixed(0.2)},
		"not both":             {Time: 1, Steps: sampler.Fixed(2)},
	} {
		_, err := config.Canonical()
		Fails(t, err, says)
	}
	_, err := sampler.New(standard(1), sampler.Config{}, []float64{0}, 5, seed(1))
	Fails(t, err, "warm-up of at least 20")
	if _, err := sampler.New(halfLine{1}, sampler.Config{}, []float64{-1}, 100, seed(1)); !errors.Is(err, sampler.ErrBadPoint) {
		t.Errorf("a start outside the support gives %v", err)
	}
}

func TestNegativeZeroReadsAsZero(t *testing.T) {
	if text := sampler.Fixed(math.Copysign(0, -1)).String(); text != "0" {
		t.Errorf("−0 reads as %q", text)
	}
}

func TestCheckGradientFindsAWrongOne(t *testing.T) {
	Check(t, sampler.CheckGradient(standard(3), []float64{1e-6, 0, 1e6}))
	Fails(t, sampler.CheckGradient(crooked{1}, []float64{2}), "x[0] = 2", "gives 1.5", "give 2")
}
