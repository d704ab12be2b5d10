// This file is the API of the shared warm-up. See "The shared warm-up" in docs/methods.md.

package sampler

import (
	"errors"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/crosschain"
)

// Sharing makes a chain one of several that pool their warm-up. They stop at the same iterations, and [Meet].
type Sharing struct {
	// Chains is the number of chains that share the warm-up.
	Chains int
	// Group is the same for chains that share a start. Such chains must be next to each other at a meeting.
	Group int
	// Auto ends warm-up once the adaptation has converged. The length given to [New] is then its limit.
	Auto bool
	// Searches are points from which this chain's first iteration looks for modes. They do not move the chain.
	Searches [][]float64
}

// FirstMeeting returns the iteration after which chains that share their warm-up first meet. A later release may choose another.
func FirstMeeting() int { return crosschain.FirstMeeting }

// Share turns the warm-up of a new sampler, whose config tunes something, into a shared one.
// A chain that is stepped past a meeting holds that meeting alone, and then takes the whole length of its warm-up.
func (s *Sampler) Share(sharing Sharing) error {
	dim := s.state.Options.Dim
	wrongLength := func(x []float64) bool { return len(x) != dim }
	switch {
	case !s.state.Options.Tunes || s.state.Done > 0:
		return errors.New("only a warm-up that tunes something can be shared, and only from its start")
	case sharing.Chains < 1 || sharing.Group < 0 || slices.ContainsFunc(sharing.Searches, wrongLength):
		return fmt.Errorf("sharing needs 1 or more chains, a group of 0 or more, and searches of %d coordinates", dim)
	}
	s.scheme = crosschain.New(&s.state, &s.dynamics, crosschain.Sharing(sharing))
	return nil
}

// A Meeting is the result of [Meet].
type Meeting struct {
	// Members are the chains as they go on, in the order given.
	Members []Member
	// Next is the iteration after which they meet again, or 0 if their warm-up is over.
	Next int
	// Modes counts the modes that may hold real mass, at the first meeting and if the searches found more than one.
	// The chains were spread over those modes. MissedModes counts the modes for which there were too few chains.
	Modes, MissedModes int
	// UnrefinedFunnel, at the last meeting, says that the target has a funnel, and that the chains do not take refined steps.
	UnrefinedFunnel bool
}

// A Member is a chain after a meeting.
type Member struct {
	// Checkpoint is what [Restore] takes, and Settings are the settings in it.
	Checkpoint []byte
	Settings   Settings
	// Refined says that the chain's steps are refined.
	Refined bool
	// Relocated says that the chain was moved from a region of negligible mass to the position of another chain.
	Relocated bool
}

// Meet pools what the chains of a shared warm-up have learned, given their checkpoints
// at one meeting. It needs no target, and its result depends on nothing else.
func Meet(config Config, checkpoints [][]byte) (Meeting, error) {
	if len(checkpoints) == 0 {
		return Meeting{}, errors.New("no chain has come to the meeting")
	}
	samplers := make([]*Sampler, len(checkpoints))
	schemes := make([]*crosschain.Scheme, len(checkpoints))
	for i, checkpoint := range checkpoints {
		s, err := restoreWithoutTarget(config, checkpoint)
		if err != nil {
			return Meeting{}, fmt.Errorf("checkpoint %d of the meeting: %w", i+1, err)
		}
		samplers[i] = s
		first := &samplers[0].state
		scheme, shares := s.scheme.(*crosschain.Scheme)
		if !shares || s.NextMeeting() != s.state.Done || s.state.Done != first.Done || s.state.Options.Dim != first.Options.Dim {
			return Meeting{}, fmt.Errorf("checkpoint %d is of a chain that is not at this meeting", i+1)
		}
		schemes[i] = scheme
	}
	outcome := crosschain.Meet(schemes)
	m := Meeting{
		Next:            samplers[0].NextMeeting(),
		Modes:           outcome.Modes,
		MissedModes:     outcome.MissedModes,
		UnrefinedFunnel: outcome.UnrefinedFunnel,
	}
	for i, s := range samplers {
		s.dropFinishedScheme()
		m.Members = append(m.Members, Member{
			Checkpoint: s.Checkpoint(),
			Settings:   s.Settings(),
			Refined:    s.Refined(),
			Relocated:  slices.Contains(outcome.Relocated, schemes[i]),
		})
	}
	return m, nil
}

// NextMeeting returns the iteration of warm-up after which the chain next waits for [Meet], or 0 if it never will.
func (s *Sampler) NextMeeting() int {
	if s.scheme == nil {
		return 0
	}
	return s.scheme.NextMeeting()
}
