package sampler

import (
	"fmt"

	"github.com/maltgrid/maltgrid/internal/schema/codec"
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
	s.metric.multiplyOut()
	if err := s.evaluate(); err != nil {
		return nil, fmt.Errorf("at the checkpoint's position: %w", err)
	}
	return s, nil
}

// code lists the state. Stores hold this encoding: a change needs a new version and a reader for the old.
func (s *Sampler) code(c *codec.Coder) {
	version, dim := 1, s.random.dim
	c.Count(&version, &dim)
	c.Require(version == 1 && dim == s.random.dim && dim > 0)
	for i := range s.current.x {
		c.Float(&s.current.x[i])
		if s.config.Method == GHMC {
			c.Float(&s.current.v[i])
		}
	}

	pcg, err := s.random.pcg.MarshalBinary()
	c.Fixed(pcg)
	c.Require(err == nil && s.random.pcg.UnmarshalBinary(pcg) == nil)
	for word := range s.random.lanes {
		for lane := range s.random.lanes[word] {
			c.Word(&s.random.lanes[word][lane])
		}
	}

	c.Float(&s.settings.Gamma, &s.settings.StepSize)
	c.Count(&s.settings.Steps)
	c.Require(s.settings.Steps >= 1 && s.settings.Steps <= maxSteps)

	m := &s.metric
	c.Floats(&m.scale, &m.directions, &m.stretch)
	c.Require(len(m.directions) == len(m.stretch)*len(m.scale))
	c.Require(len(m.scale) == dim || s.config.Metric == Identity && m.scale == nil)

	w := &s.warmup
	if c.Count(&w.length, &w.done); w.done >= w.length {
		return
	}
	c.Float(&w.shrink, &w.time, &w.smallest, &w.largest)
	c.Float(&w.step.centre, &w.step.caution, &w.step.count, &w.step.shortfall, &w.step.mean)
	c.Count(&w.wild, &w.window.start, &w.window.end, &w.window.count)
	c.Floats(&w.window.moments, &w.window.x, &w.window.grad)
	if s.config.Tunes() {
		c.Require(len(w.window.moments) == 4*dim && len(w.window.x) == len(w.window.grad) && len(w.window.x)%max(dim, 1) == 0)
	}
}
