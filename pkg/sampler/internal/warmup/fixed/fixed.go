// Package fixed is the warm-up of a chain whose settings are all given. Its first half brings the chain
// in from tails in which the given step size is unstable, and its second half runs as the draws will.
//
// See "Warm-up with every setting given" in docs/methods.md.
package fixed

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

// A Scheme is a [warmup.Scheme] that changes only the step size, and ends with the given one.
type Scheme struct {
	state *warmup.State
	// share is β, the fraction of the given h that the next iteration uses.
	share float64
}

// New begins a warm-up with the given settings.
func New(state *warmup.State) *Scheme {
	state.Gamma = state.Options.Gamma.Value
	state.Steps = int(state.Options.Steps.Value)
	state.StepSize = state.Options.StepSize.Value
	return &Scheme{state: state, share: 1}
}

// Resume returns the scheme that saved the record.
func Resume(state *warmup.State, record warmup.Record) *Scheme {
	return &Scheme{state: state, share: record.StepShare}
}

// BeforeIteration does nothing.
func (*Scheme) BeforeIteration() int { return 0 }

// AfterIteration updates the share of the step size by equation (W21).
func (s *Scheme) AfterIteration(it warmup.Iteration) {
	const (
		// neutralAcceptance leaves h as it is. Below it h shrinks, and above it h recovers.
		neutralAcceptance = 0.5
		// leastShare keeps h above zero.
		leastShare = 1e-100
	)
	if it.Gradients > 0 {
		s.share = min(1, max(leastShare, s.share*math.Exp(it.Acceptance-neutralAcceptance)))
	}
	if 2*s.state.Done >= s.state.Length {
		s.share = 1
	}
	s.state.StepSize = s.state.Options.StepSize.Value * s.share
}

// NextMeeting returns 0, as the chain waits for no other.
func (*Scheme) NextMeeting() int { return 0 }

// Record returns all of the scheme's memory.
func (s *Scheme) Record() warmup.Record { return warmup.Record{StepShare: s.share} }

// Section returns no section.
func (*Scheme) Section() (string, func(*codec.Coder)) { return "", nil }
