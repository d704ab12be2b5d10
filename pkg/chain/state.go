package chain

import (
	"crypto/sha256"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// Counts say how far a chain has come.
type Counts struct {
	// WarmupIterations and WarmupGradients cover warm-up.
	WarmupIterations, WarmupGradients int
	// The other counts cover the sampling phase, thinned-away iterations included.
	Iterations, Gradients, Accepted, Divergences int
	// Draws is the number of draws kept.
	Draws int
}

// Events are what has happened to a chain that a reader of its draws should know.
type Events struct {
	// Refined says that the chain's steps are refined, because its config says so or warm-up has shown the need.
	Refined bool
	// Relocations counts the times that a shared warm-up moved the chain out of a region of negligible mass.
	Relocations int
	// Modes, MissedModes and UnrefinedFunnel are as its meetings found them: see [sampler.Meeting].
	Modes, MissedModes int
	UnrefinedFunnel    bool
	// Blocked and Unresolved count iterations of the sampling phase: see [sampler.Transition].
	Blocked, Unresolved int
	// Stuck, after a shared warm-up, counts the iterations that were among [StuckRejections] or more rejections in a row.
	Stuck int
}

// stuckRejections in a row come from a tuned chain by chance about once in a billion iterations.
const stuckRejections = 15

// StuckRejections returns how many rejections in a row make a chain stuck. A later release may choose another number.
func StuckRejections() int { return stuckRejections }

// countRejections updates the run of rejections, and Events.Stuck, after an iteration.
func (s *State) countRejections(accepted bool) {
	s.rejections++
	switch {
	case accepted:
		s.rejections = 0
	case s.rejections == stuckRejections:
		s.Events.Stuck += stuckRejections
	case s.rejections > stuckRejections:
		s.Events.Stuck++
	}
}

func (e *Events) code(c *codec.Coder) {
	c.Count(&e.Relocations, &e.Modes, &e.MissedModes, &e.Blocked, &e.Unresolved, &e.Stuck)
	c.Bool(&e.Refined)
	c.Bool(&e.UnrefinedFunnel)
}

// A State is a chain between two iterations. The zero State has not started.
type State struct {
	Counts
	// Settings are the settings of the next iteration.
	Settings sampler.Settings
	Events   Events
	// NextMeeting is the iteration of warm-up after which the chain waits for [Meet], or 0. See also [Spec.FirstMeeting].
	NextMeeting int

	// pending sums the iterations since the last kept draw.
	pending sums
	// rejections counts the last iterations that were all rejected, where Events.Stuck is counted.
	rejections int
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

// code writes or reads the state. Stores hold this encoding.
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
	c.Optional("meeting", s.NextMeeting > 0, func(c *codec.Coder) { c.Count(&s.NextMeeting) })
	c.Optional("rejections", s.rejections > 0, func(c *codec.Coder) { c.Count(&s.rejections) })
	c.Optional("events", s.Events != Events{}, s.Events.code)
}
