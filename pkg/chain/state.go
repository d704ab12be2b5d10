package chain

import (
	"crypto/sha256"

	"github.com/maltgrid/maltgrid/internal/schema/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// Counts say how far a chain has come.
type Counts struct {
	// WarmupIterations and WarmupGradients cover warm-up.
	WarmupIterations, WarmupGradients int
	// The rest cover the sampling phase, thinned-away iterations included.
	Iterations, Gradients, Accepted, Divergences int
	// Draws is the number of draws kept.
	Draws int
}

// A State is a chain between two iterations. The zero State has not started.
type State struct {
	Counts
	// Settings are those of the next iteration.
	Settings sampler.Settings

	// pending sums the iterations since the last kept draw.
	pending    sums
	checkpoint []byte
}

// sums are totals over iterations.
type sums struct{ acceptance, gradients, divergences float64 }

// A Hash identifies a State.
type Hash [sha256.Size]byte

// Hash returns the SHA-256 of the state's encoding.
func (s State) Hash() Hash { return sha256.Sum256(codec.Append(nil, s.code)) }

// MarshalBinary implements [encoding.BinaryMarshaler].
func (s State) MarshalBinary() ([]byte, error) { return codec.Append(nil, s.code), nil }

// UnmarshalBinary implements [encoding.BinaryUnmarshaler].
func (s *State) UnmarshalBinary(data []byte) error { return codec.Decode(data, s.code) }

// stateVersion changes only if a field changes its meaning. A new field is a [codec.Coder.Optional] at the end of code.
const stateVersion = 1

// code lists the state. Stores hold this encoding.
func (s *State) code(c *codec.Coder) {
	version := stateVersion
	c.Count(&version)
	c.Require(version == stateVersion)
	c.Count(&s.WarmupIterations, &s.WarmupGradients, &s.Iterations, &s.Gradients, &s.Accepted, &s.Divergences, &s.Draws)
	c.Count(&s.Settings.Steps)
	c.Float(&s.Settings.Gamma, &s.Settings.StepSize)
	c.String((*string)(&s.Settings.Metric))
	c.Float(&s.pending.acceptance, &s.pending.gradients, &s.pending.divergences)
	c.Bytes(&s.checkpoint)
}
