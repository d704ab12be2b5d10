// This worker adds one model, a banana-shaped density, to the built-in ones.
// The stock coordinator runs it with --target banana.
package main

import (
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/worker"
)

// banana is x ~ N(0, 1) and y ~ N(x²/4, 1).
type banana struct{}

func (banana) Dim() int { return 2 }

// Potential is the negative log density, up to a constant.
func (banana) Potential(x []float64) (float64, error) {
	bend := x[1] - x[0]*x[0]/4
	return (x[0]*x[0] + bend*bend) / 2, nil
}

// Gradient sets grad to the gradient of Potential.
func (banana) Gradient(grad, x []float64) error {
	bend := x[1] - x[0]*x[0]/4
	grad[0] = x[0] - bend*x[0]/2
	grad[1] = bend
	return nil
}

func main() {
	model.Register("banana", func(model.Config) (sampler.Target, error) { return banana{}, nil })
	worker.Main()
}
