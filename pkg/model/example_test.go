package model_test

import (
	"fmt"
	"log"

	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

func ExampleNew() {
	target, err := model.New("gaussian", model.Config{Dim: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(target.Potential([]float64{1, 2}))
	// Output: 3 <nil>
}

// A worker registers its models before it calls worker.Main.
func ExampleRegister() {
	model.Register("small-funnel", func(model.Config) (sampler.Target, error) {
		return model.Funnel(3), nil
	})
	fmt.Println(model.Registered())

	target, err := model.New("small-funnel", model.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(target.Dim(), "dimensions")
	// Output:
	// [small-funnel]
	// 3 dimensions
}

func ExampleBuiltin() {
	fmt.Println(model.Builtin())
	// Output: [eight.schools funnel gaussian half.normal mixture student]
}

func ExampleCheckName() {
	fmt.Println(model.CheckName("eight-schools"))
	fmt.Println(model.CheckName("eight schools"))
	// Output:
	// <nil>
	// the target name "eight schools" must be 1 to 64 letters, digits, '-' and '_'
}

// In two dimensions the variances are ½ and 1, so the gradient is (2x₁, x₂).
func ExampleGaussian() {
	grad := make([]float64, 2)
	if err := model.Gaussian(2).Gradient(grad, []float64{1, 3}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(grad)
	// Output: [2 3]
}

// The two components mirror each other, so x and −x have the same potential.
func ExampleMixture() {
	target := model.Mixture(1)
	for _, x := range []float64{-2, 2} {
		potential, err := target.Potential([]float64{x})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("Φ(%v) = %.3f\n", x, potential)
	}
	// Output:
	// Φ(-2) = 0.873
	// Φ(2) = 0.873
}

// The tails are heavy: far out, the pull towards the centre weakens.
func ExampleStudent() {
	target := model.Student(1)
	grad := make([]float64, 1)
	for _, x := range []float64{1, 10, 100} {
		if err := target.Gradient(grad, []float64{x}); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("Φ′(%v) = %.2f\n", x, grad[0])
	}
	// Output:
	// Φ′(1) = 1.00
	// Φ′(10) = 1.75
	// Φ′(100) = 0.21
}

// The same distance from the axis meets a steep wall in the neck, and a gentle one in the mouth.
func ExampleFunnel() {
	target := model.Funnel(2)
	grad := make([]float64, 2)
	for _, logVariance := range []float64{-3, 3} {
		if err := target.Gradient(grad, []float64{logVariance, 1}); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("log variance %v: slope %.2f\n", logVariance, grad[1])
	}
	// Output:
	// log variance -3: slope 20.09
	// log variance 3: slope 0.05
}
