package sampler

import (
	"errors"
	"fmt"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// ErrBadPoint reports a point at which the target has no finite density or gradient.
var ErrBadPoint = errors.New("the density or its gradient cannot be evaluated")

// A Sampler is one Markov chain. It is not safe for concurrent use.
type Sampler struct {
	target            Target
	config            Config
	settings          Settings
	metric            metric
	random            random
	current, proposal *point
	warmup            warmup
}

// A point is a position with its potential and gradient, and a velocity in the metric's coordinates.
type point struct {
	x, grad, v []float64
	potential  float64
}

// A Transition describes one iteration.
type Transition struct {
	// EnergyError is Δ, or +Inf if the trajectory left the support.
	EnergyError float64
	// Acceptance is min(1, exp(−Δ)).
	Acceptance float64
	// Gradients is the number of gradients evaluated.
	Gradients int
	// Accepted says that the proposal became the chain's position.
	Accepted bool
	// Divergent says that Δ was above 1000 or not finite.
	Divergent bool
}

// New returns a sampler at start. Its first warmup iterations move towards the
// bulk and tune whatever config leaves open, and are not draws of the target.
// The same arguments give the same chain. A start outside the support gives [ErrBadPoint].
func New(target Target, config Config, start []float64, warmup int, seed [32]byte) (*Sampler, error) {
	s, err := allocate(target, config)
	if err != nil {
		return nil, err
	}
	if err := s.config.Supports(target.Dim(), warmup); err != nil {
		return nil, err
	}
	if len(start) != target.Dim() {
		return nil, fmt.Errorf("the start has %d coordinates and the target %d", len(start), target.Dim())
	}
	copy(s.current.x, start)
	if err := s.evaluate(); err != nil {
		return nil, err
	}
	s.random.seed(seed)
	s.random.expect(1)
	copy(s.current.v, s.random.gaussian())
	s.beginWarmup(warmup)
	return s, nil
}

func allocate(target Target, config Config) (*Sampler, error) {
	config, err := config.Canonical()
	if err != nil {
		return nil, err
	}
	dim := max(target.Dim(), 0)
	vector := func() []float64 { return vec.Make[float64](dim) }
	return &Sampler{
		target:   target,
		config:   config,
		settings: Settings{Metric: config.Metric.inDim(dim)},
		metric:   metric{out: vector(), scaled: vector()},
		random:   random{dim: dim, buffer: vec.Make[float64](wholeBatches(max(dim, noiseBuffer)))},
		current:  &point{x: vector(), grad: vector(), v: vector()},
		proposal: &point{x: vector(), grad: vector(), v: vector()},
	}, nil
}

// evaluate fills in the potential and gradient at the current position.
func (s *Sampler) evaluate() (err error) {
	p := s.current
	if err = s.target.Gradient(p.grad, p.x); err == nil {
		p.potential, err = s.target.Potential(p.x)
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

// Step makes one iteration. After warm-up it allocates nothing.
func (s *Sampler) Step() (t Transition) {
	switch s.config.Method {
	case GHMC:
		t = s.ghmc(s.settings.Gamma, s.settings.Steps)
	case RHMC:
		t = s.rhmc(s.settings.Steps)
	default:
		t = s.malt(s.settings.Gamma, s.settings.Steps)
	}
	if s.warmup.done < s.warmup.length {
		s.adapt(t)
	}
	return t
}

// Position returns the chain's position. The slice is valid until the next Step and must not be changed.
func (s *Sampler) Position() []float64 { return s.current.x }

// Potential returns Φ at the chain's position.
func (s *Sampler) Potential() float64 { return s.current.potential }

// Energy returns Φ plus the kinetic energy with which the last iteration ended.
func (s *Sampler) Energy() float64 {
	return s.current.potential + vec.Dot(s.current.v, s.current.v)/2
}

// Settings returns the settings of the next iteration. They stop changing when warm-up ends.
func (s *Sampler) Settings() Settings { return s.settings }
