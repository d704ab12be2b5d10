package sampler

import (
	"fmt"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// Checkpoint returns the sampler's whole state, tuning included, for [Restore].
func (s *Sampler) Checkpoint() []byte { return codec.Append(nil, s.code) }

// Restore returns a sampler that goes on exactly as the one that made checkpoint
// would have. The target and config must be those given to [New].
func Restore(target Target, config Config, checkpoint []byte) (*Sampler, error) {
	s, err := allocate(target, config)
	if err != nil {
		return nil, err
	}
	if err := codec.Decode(checkpoint, s.code); err != nil {
		return nil, fmt.Errorf("the checkpoint does not fit a target of %d dimensions: %w", target.Dim(), err)
	}
	s.dynamics.metric.multiplyOut()
	if err := s.dynamics.evaluate(); err != nil {
		return nil, fmt.Errorf("at the checkpoint's position: %w", err)
	}
	return s, nil
}

// unknownTarget stands in for a target of which only the dimension is at hand. It is never evaluated.
type unknownTarget struct {
	Target
	dim int
}

func (u unknownTarget) Dim() int { return u.dim }

// restoreWithoutTarget returns a sampler that can be tuned and saved, but not stepped.
func restoreWithoutTarget(config Config, checkpoint []byte) (*Sampler, error) {
	var version, dim int
	const headerBytes = 2 * codec.WordBytes
	err := codec.Decode(checkpoint[:min(len(checkpoint), headerBytes)], func(c *codec.Coder) {
		c.Count(&version, &dim)
		c.Require(dim <= len(checkpoint)/codec.WordBytes)
	})
	if err != nil {
		return nil, err
	}
	s, err := allocate(unknownTarget{dim: dim}, config)
	if err != nil {
		return nil, err
	}
	return s, codec.Decode(checkpoint, s.code)
}

// checkpointVersion changes only if a field changes its meaning. A new field is a [codec.Coder.Optional] at the end of code.
const checkpointVersion = 1

// code lists the state. Stores hold this encoding.
func (s *Sampler) code(c *codec.Coder) {
	current := s.dynamics.current
	version := checkpointVersion
	dim := len(current.x)
	c.Count(&version, &dim)
	c.Require(version == checkpointVersion && dim == len(current.x) && dim > 0)
	for i := range current.x {
		c.Float(&current.x[i])
		if s.kernel.traits.KeepsVelocity {
			c.Float(&current.v[i])
		}
	}
	s.dynamics.random.code(c)
	s.tuner.codeSettings(c)
	s.tuner.codeWarmup(c)
	c.Optional("refined", s.tuner.refined, func(*codec.Coder) { s.tuner.refined = true })
	c.Optional("shared", s.shared != nil, s.codeShared)
}

func (s *Sampler) codeShared(c *codec.Coder) {
	if s.shared == nil {
		s.shared = new(sharedWarmup)
	}
	w, t := s.shared, &s.tuner
	if t.finished() { // but for the last meeting
		t.codeProgress(c)
	}
	c.Require(t.config.Tunes() && t.window.start <= t.done && t.done <= t.window.end && t.window.end <= t.length)
	c.Count(&w.Chains, &w.Group, (*int)(&w.phase))
	c.Require(w.Chains > 0 && w.phase <= closing && (w.phase == closing) == (t.window.end == t.length))
	c.Bool(&w.Auto)
	c.Bool(&w.diffusive)
	vector := func(c *codec.Coder, v *[]float64) {
		c.Floats(v)
		c.Require(len(*v) == t.dim)
	}
	codec.List(c, &w.Searches, vector)
	codec.List(c, &w.modes, func(c *codec.Coder, m *mode) {
		vector(c, &m.x)
		vector(c, &m.scale)
		c.Float(&m.potential, &m.logMass)
	})
	sums := &w.tally
	c.Count(&sums.iterations, &sums.tries)
	c.Float(&w.lastPotential, &sums.logStep, &sums.smoothness, &sums.potential, &sums.potentialSquares, &sums.potentialJumps)
	c.Floats(&sums.jumps)
	c.Require(sums.jumps == nil || len(sums.jumps) == t.dim)
	for _, counts := range []*trouble{&w.trouble, &sums.trouble} {
		c.Count(&counts.iterations, &counts.large, &counts.gross, &counts.deep)
	}
}

func (r *random) code(c *codec.Coder) {
	// When reading, the generator's own bytes serve only as a buffer of the right size.
	pcg, err := r.pcg.MarshalBinary()
	c.Require(err == nil)
	c.Fixed(pcg)
	err = r.pcg.UnmarshalBinary(pcg)
	c.Require(err == nil)
	for word := range r.lanes {
		for lane := range r.lanes[word] {
			c.Word(&r.lanes[word][lane])
		}
	}
}

func (t *tuner) codeSettings(c *codec.Coder) {
	c.Float(&t.settings.Gamma, &t.settings.StepSize)
	c.Require(t.settings.Gamma >= 0 && t.settings.StepSize >= 0) // and so not NaN
	c.Count(&t.settings.Steps)
	c.Require(t.settings.Steps >= 1 && t.settings.Steps <= maxSteps)

	m := t.metric
	c.Floats(&m.scale, &m.directions, &m.stretch)
	c.Require(len(m.directions) == len(m.stretch)*len(m.scale))
	c.Require(len(m.scale) == t.dim || t.config.Metric == Identity && m.scale == nil)
}

func (t *tuner) codeWarmup(c *codec.Coder) {
	c.Count(&t.length, &t.done)
	if !t.finished() {
		t.codeProgress(c)
	}
}

func (t *tuner) codeProgress(c *codec.Coder) {
	c.Float(&t.shrink, &t.time, &t.smallest, &t.largest)
	c.Float(&t.step.centre, &t.step.caution, &t.step.count, &t.step.shortfall, &t.step.mean)
	w := &t.window
	c.Count(&t.largeErrors, &w.start, &w.end, &w.count)
	c.Floats(&w.moments, &w.x, &w.grad)
	if t.config.Tunes() {
		c.Require(len(w.moments) == momentsPerCoordinate*t.dim)
		c.Require(len(w.x) == len(w.grad) && len(w.x)%max(t.dim, 1) == 0)
	}
}
