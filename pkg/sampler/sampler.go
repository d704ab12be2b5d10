package sampler

import (
	"errors"
	"fmt"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

// ErrBadPoint reports a point at which the target has no finite density or gradient.
var ErrBadPoint = errors.New("the density or its gradient cannot be evaluated")

// A Sampler is one Markov chain. It is not safe for concurrent use.
type Sampler struct {
	kernel     *kernel
	dynamics   dynamics
	transition transition
	// state has the settings of the next iteration, and counts the iterations of warm-up.
	state warmup.State
	// scheme adapts the state. It is nil once warm-up is over.
	scheme warmup.Scheme
}

// A Transition describes one iteration.
type Transition struct {
	// EnergyError is Δ, or +Inf if the trajectory left the support. For NUTS it is the largest error of any point.
	EnergyError float64
	// Acceptance is min(1, exp(−Δ)). For NUTS it is the mean over the points.
	Acceptance float64
	// Gradients is the number of gradients evaluated.
	Gradients int
	// Accepted says that the proposal became the chain's position.
	Accepted bool
	// Divergent says that Δ was above 1000 or not finite, or that a refined step turned back from an error or a NaN.
	Divergent bool
	// Blocked says that a refined step turned back from a density of zero.
	Blocked bool
	// Unresolved says that a refined step turned back because even its smallest substeps were too coarse.
	Unresolved bool

	// refinedShare is the share of the steps that were split or turned back.
	refinedShare float64
}

// New returns a sampler at start. Its first warmup iterations move towards the
// bulk and tune whatever config leaves open, and are not draws of the target.
// The same arguments give the same chain. A start outside the support gives [ErrBadPoint].
func New(target Target, config Config, start []float64, warmup int, seed [32]byte) (*Sampler, error) {
	config, err := config.Canonical()
	if err != nil {
		return nil, err
	}
	if err := config.Supports(target.Dim(), warmup); err != nil {
		return nil, err
	}
	if len(start) != target.Dim() {
		return nil, fmt.Errorf("the start has %d coordinates and the target %d", len(start), target.Dim())
	}
	s := allocate(target, config)
	copy(s.dynamics.current.x, start)
	if err := s.dynamics.evaluateCurrent(); err != nil {
		return nil, err
	}
	s.dynamics.random.seed(seed)
	s.dynamics.drawVelocity(1)
	s.beginWarmup(warmup)
	return s, nil
}

// allocate returns a sampler that has its memory, but no position and no scheme. The config must be canonical.
func allocate(target Target, config Config) *Sampler {
	k := config.Method.kernel()
	s := &Sampler{kernel: k, dynamics: newDynamics(target, len(k.traits.Statistics))}
	s.transition = k.bind(&s.dynamics)
	s.state = warmup.State{Options: config.warmupOptions(len(s.dynamics.current.x)), Metric: &s.dynamics.metric}
	s.state.Refined = config.Refine == RefineOn
	return s
}

// Step makes one iteration. After warm-up it allocates nothing.
func (s *Sampler) Step() Transition {
	if s.scheme != nil {
		return s.warmupStep()
	}
	s.dynamics.refined = s.state.Refined
	return s.transition(s.Settings())
}

// Abandon makes a Step that is under way, and every later one, return after one more gradient. It may be called
// from any goroutine. The sampler is no longer a valid chain then, and must be dropped with all that it returns.
func (s *Sampler) Abandon() { s.dynamics.abandoned.Store(true) }

// Position returns the chain's position. The slice is valid until the next Step and must not be changed.
func (s *Sampler) Position() []float64 { return s.dynamics.current.x }

// Potential returns Φ at the chain's position.
func (s *Sampler) Potential() float64 { return s.dynamics.current.potential }

// Energy returns Φ plus the kinetic energy with which the last iteration ended.
func (s *Sampler) Energy() float64 { return s.dynamics.current.energy() }

// Refined reports whether the next iteration splits its steps where they need it. See [Refinement].
func (s *Sampler) Refined() bool { return s.state.Refined }

// WarmingUp reports whether the next iteration is one of warm-up.
func (s *Sampler) WarmingUp() bool { return s.state.WarmingUp() }

// Statistics returns the last iteration's value of each of the method's [Traits.Statistics].
// The slice is valid until the next Step and must not be changed.
func (s *Sampler) Statistics() []float64 { return s.dynamics.statistics }

// Settings returns the settings of the next iteration. They stop changing when warm-up ends.
func (s *Sampler) Settings() Settings {
	return Settings{Gamma: s.state.Gamma, Steps: s.state.Steps, StepSize: s.state.StepSize, Metric: Metric(s.state.Options.Metric)}
}
