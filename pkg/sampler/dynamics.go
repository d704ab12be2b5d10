package sampler

import (
	"fmt"
	"sync/atomic"

	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
)

// dynamics is all that a kernel works on: the target, the metric, the random numbers and the points.
type dynamics struct {
	target            Target
	metric            metric.Metric
	random            random
	current, proposal *point
	// refined says that steps are split where they need it.
	refined bool
	// spare is scratch space, allocated when a kernel first asks for it.
	spare [2]*point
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

func (p *point) set(to *point) {
	copy(p.x, to.x)
	copy(p.grad, to.grad)
	copy(p.v, to.v)
	p.potential = to.potential
}

// energy returns H: Φ plus the kinetic energy.
func (p *point) energy() float64 { return p.potential + vec.Dot(p.v, p.v)/2 }

func newDynamics(target Target, statistics int) dynamics {
	dim := max(target.Dim(), 0)
	return dynamics{
		target:     target,
		metric:     metric.New(dim),
		random:     newRandom(dim),
		current:    newPoint(dim),
		proposal:   newPoint(dim),
		statistics: make([]float64, statistics),
		abandoned:  new(atomic.Bool),
	}
}

// sparePoints returns scratch space that holds nothing between iterations.
func (d *dynamics) sparePoints() (a, b *point) {
	if d.spare[0] == nil {
		d.spare = [...]*point{newPoint(len(d.current.x)), newPoint(len(d.current.x))}
	}
	return d.spare[0], d.spare[1]
}

// leapfrog moves p by one step, which may be negative, and computes Φ where it ends.
func (d *dynamics) leapfrog(p *point, h float64) error {
	vec.Axpy(p.v, -h/2, d.metric.TransposeTimes(p.grad))
	vec.Axpy(p.x, h, d.metric.Times(p.v))
	if err := d.evaluate(p); err != nil {
		return err
	}
	vec.Axpy(p.v, -h/2, d.metric.TransposeTimes(p.grad))
	return nil
}

// evaluate fills in the potential and gradient at p's position. They may not be finite.
func (d *dynamics) evaluate(p *point) (err error) {
	if err := d.target.Gradient(p.grad, p.x); err != nil {
		return err
	}
	p.potential, err = d.target.Potential(p.x)
	return err
}

// evaluateCurrent fills in the potential and gradient at the current position, and requires them to be finite.
func (d *dynamics) evaluateCurrent() error {
	p := d.current
	if err := d.evaluate(p); err != nil {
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
