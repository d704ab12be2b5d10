package sampler

import (
	"slices"
	"testing"
)

// AddCountingKernel registers, for the length of a test, HMC with two named statistics: the
// first coordinate after each iteration, and the gradients that it took.
func AddCountingKernel(t *testing.T) Method {
	counting := kernel{
		method: "counting",
		traits: Traits{Statistics: []string{"first", "steps"}},
		bind: func(d *dynamics) transition {
			return func(s Settings) Transition {
				made := d.malt(s)
				d.statistics[0] = d.current.x[0]
				d.statistics[1] = float64(made.Gradients)
				return made
			}
		},
	}
	before := kernels
	kernels = append(slices.Clip(kernels), &counting)
	t.Cleanup(func() { kernels = before })
	return counting.method
}
