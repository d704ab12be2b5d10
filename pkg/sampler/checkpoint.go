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
	config, err := config.Canonical()
	if err != nil {
		return nil, err
	}
	s := allocate(target, config)
	if err := codec.Decode(checkpoint, s.code); err != nil {
		return nil, fmt.Errorf("the checkpoint does not fit a target of %d dimensions: %w", target.Dim(), err)
	}
	s.dynamics.metric.Precompute()
	if err := s.dynamics.evaluateCurrent(); err != nil {
		return nil, fmt.Errorf("at the checkpoint's position: %w", err)
	}
	return s, nil
}

// unknownTarget is a target of which only the dimension is known. It is never evaluated.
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
	config, err = config.Canonical()
	if err != nil {
		return nil, err
	}
	s := allocate(unknownTarget{dim: dim}, config)
	return s, codec.Decode(checkpoint, s.code)
}

// checkpointVersion changes only if a field changes its meaning. A new field is a [codec.Coder.Optional] at the end of code.
const checkpointVersion = 1

// code writes or reads the sampler. Stores hold this encoding.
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
	s.codeWarmup(c)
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
