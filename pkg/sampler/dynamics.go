package sampler

import (
	"fmt"
	"sync/atomic"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// dynamics is all that a kernel works on.
type dynamics struct {
	target            Target
	metric            metric
	random            random
	current, proposal *point
	// statistics has a value for each of the kernel's [Traits.Statistics].
	statistics []float64
	// abandoned cuts every trajectory short. Another goroutine may set it.
	abandoned *atomic.Bool
}

// A point is a position with its potential and gradient, and a velocity in the metric's coordinates.
type point struct {
	x, grad, v []float64
	potential  float64
}

func newPoint(dim int) *point {
	return &point{x: vec.Make[float64](dim), grad: vec.Make[float64](dim), v: vec.Make[float64](dim)}
}

func newDynamics(target Target, statistics int) dynamics {
	dim := max(target.Dim(), 0)
	return dynamics{
		target:     target,
		metric:     metric{out: vec.Make[float64](dim), scaled: vec.Make[float64](dim)},
		random:     newRandom(dim),
		current:    newPoint(dim),
		proposal:   newPoint(dim),
		statistics: make([]float64, statistics),
		abandoned:  new(atomic.Bool),
	}
}

// evaluate fills in the potential and gradient at the current position.
func (d *dynamics) evaluate() error {
	p := d.current
	err := d.target.Gradient(p.grad, p.x)
	if err == nil {
		p.potential, err = d.target.Potential(p.x)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBadPoint, err)
	}
	if !vec.Finite(p.potential) {
		return fmt.Errorf("%w: the potential is %v", ErrBadPoint, p.potential)
	}
	for i, g := range p.grad {
		if !vec.Finite(g) {
			return fmt.Errorf("%w: coordinate %d of the gradient is %v", ErrBadPoint, i+1, g)
		}
	}
	return nil
}

// drawVelocity gives the current point a fresh velocity. It begins an iteration
// that takes at most the given number of Gaussian vectors, this one included.
func (d *dynamics) drawVelocity(gaussians int) {
	d.random.expect(gaussians)
	copy(d.current.v, d.random.gaussian())
}
