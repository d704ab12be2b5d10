package worker_test

import (
	"math"

	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/worker"
)

// quartic is the density exp(−x⁴/4).
type quartic struct{}

func (quartic) Dim() int { return 1 }

func (quartic) Potential(x []float64) (float64, error) { return math.Pow(x[0], 4) / 4, nil }

func (quartic) Gradient(grad, x []float64) error {
	grad[0] = x[0] * x[0] * x[0]
	return nil
}

// This is the main function of a worker with a model of its own. It takes the stock worker's flags,
// and runs the chains of: coordinator fit --target quartic --listen :4222 --workers 0
func ExampleMain() {
	model.Register("quartic", func(model.Config) (sampler.Target, error) { return quartic{}, nil })
	worker.Main()
}
