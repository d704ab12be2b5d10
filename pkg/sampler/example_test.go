package sampler_test

import (
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

func Example() {
	// The zero Config is MALT with everything tuned during warm-up.
	const warmup = 1000
	s, err := sampler.New(model.Gaussian(4), sampler.Config{}, []float64{1, 1, 1, 1}, warmup, [32]byte{1})
	if err != nil {
		panic(err)
	}
	for range warmup {
		s.Step()
	}
	const n = 100_000
	variance := 0.0
	for range n {
		s.Step()
		x := s.Position()
		variance += x[1] * x[1] / n
	}
	fmt.Printf("%.1f\n", variance)
	// Output: 0.5
}

// quartic is the density proportional to exp(−x⁴/4).
type quartic struct{}

func (quartic) Dim() int { return 1 }

func (quartic) Potential(x []float64) (float64, error) { return x[0] * x[0] * x[0] * x[0] / 4, nil }

func (quartic) Gradient(grad, x []float64) error {
	grad[0] = x[0] * x[0] * x[0]
	return nil
}

// A config that gives every setting has nothing to tune, so it needs no warm-up.
func ExampleNew() {
	config := sampler.Config{Gamma: sampler.Fixed(1.5), Steps: sampler.Fixed(8), StepSize: sampler.Fixed(0.2)}
	s, err := sampler.New(quartic{}, config, []float64{0}, 0, [32]byte{1})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%+v\n", s.Settings())
	transition := s.Step()
	fmt.Println(transition.Gradients, "gradients; divergent:", transition.Divergent)
	// Output:
	// {Gamma:1.5 Steps:8 StepSize:0.2 Metric:identity}
	// 8 gradients; divergent: false
}

// A restored sampler goes on exactly as the original does, even from within warm-up.
func ExampleRestore() {
	original, err := sampler.New(quartic{}, sampler.Config{}, []float64{1}, 100, [32]byte{1})
	if err != nil {
		panic(err)
	}
	for range 50 {
		original.Step()
	}
	restored, err := sampler.Restore(quartic{}, sampler.Config{}, original.Checkpoint())
	if err != nil {
		panic(err)
	}
	for range 200 {
		original.Step()
		restored.Step()
	}
	fmt.Println(slices.Equal(original.Position(), restored.Position()))
	// Output: true
}

// slipped is quartic with a mistake in its gradient.
type slipped struct{ quartic }

func (slipped) Gradient(grad, x []float64) error {
	grad[0] = x[0] * x[0]
	return nil
}

func ExampleCheckGradient() {
	fmt.Println(sampler.CheckGradient(quartic{}, []float64{2}))
	fmt.Println(sampler.CheckGradient(slipped{}, []float64{2}))
	// Output:
	// <nil>
	// the gradient does not match the potential: at x[0] = 2, Gradient gives 4 and finite differences give 8
}

func ExampleConfig_Canonical() {
	// HMC has no friction, and a time with a given step size is a number of steps.
	config := sampler.Config{Method: sampler.HMC, Gamma: sampler.Fixed(2), Time: 0.6, StepSize: sampler.Fixed(0.2)}
	config, err := config.Canonical()
	if err != nil {
		panic(err)
	}
	fmt.Printf("γ = %v, L = %v, metric %s, tunes: %v\n", config.Gamma, config.Steps, config.Metric, config.Tunes())
	// Output: γ = 0, L = 3, metric identity, tunes: false
}

func ExampleSetting() {
	fmt.Println(sampler.Setting{}, sampler.Tuned(0.5), sampler.Fixed(0.2))

	var parsed sampler.Setting
	if err := parsed.UnmarshalText([]byte("auto*2")); err != nil {
		panic(err)
	}
	fmt.Println(parsed == sampler.Tuned(2))
	// Output:
	// auto auto*0.5 0.2
	// true
}

func ExampleMethod_Traits() {
	for _, method := range []sampler.Method{sampler.MALT, sampler.GHMC, sampler.HMC} {
		traits := method.Traits()
		fmt.Printf("%s: friction %v, keeps velocity %v\n", method, traits.UsesFriction, traits.KeepsVelocity)
	}
	// Output:
	// malt: friction true, keeps velocity false
	// ghmc: friction true, keeps velocity true
	// hmc: friction false, keeps velocity false
}
