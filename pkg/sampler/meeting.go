package sampler

import (
	"errors"
	"fmt"
	"slices"
)

// A Meeting is what came of pooling a warm-up.
type Meeting struct {
	// Members are the chains as they go on, in the order given.
	Members []Member
	// Next is the iteration after which they meet again, or 0 if their warm-up is over.
	Next int
	// Modes, at the first meeting and if the searches found more than one, counts those that may hold real mass.
	// The chains were spread over them, but for MissedModes, for which there were too few.
	Modes, MissedModes int
	// UnrefinedFunnel, at the last meeting, says that the target has a funnel, and that the chains do not take refined steps.
	UnrefinedFunnel bool
}

// A Member is a chain after a meeting.
type Member struct {
	// Checkpoint is what [Restore] takes, and Settings are those in it.
	Checkpoint []byte
	Settings   Settings
	// Refined says that its steps are refined.
	Refined bool
	// Relocated says that it was taken from a place of negligible mass to that of another chain.
	Relocated bool
}

// Meet pools what the chains of a shared warm-up have learned, given their checkpoints
// at one meeting. It needs no target, and its result depends on nothing else.
func Meet(config Config, checkpoints [][]byte) (Meeting, error) {
	if len(checkpoints) == 0 {
		return Meeting{}, errors.New("no chain has come to the meeting")
	}
	members := make([]*Sampler, len(checkpoints))
	for i, checkpoint := range checkpoints {
		s, err := restoreWithoutTarget(config, checkpoint)
		if err != nil {
			return Meeting{}, fmt.Errorf("checkpoint %d of the meeting: %w", i+1, err)
		}
		members[i] = s
		first := &members[0].tuner
		if s.shared == nil || s.NextMeeting() != s.tuner.done || s.tuner.done != first.done || s.tuner.dim != first.dim {
			return Meeting{}, fmt.Errorf("checkpoint %d is of a chain that is not at this meeting", i+1)
		}
	}
	m := meet(members)
	m.Next = members[0].NextMeeting()
	for i, s := range members {
		m.Members[i].Checkpoint = s.Checkpoint()
		m.Members[i].Settings = s.Settings()
		m.Members[i].Refined = s.Refined()
	}
	return m, nil
}

// NextMeeting returns the iteration of warm-up after which the chain next waits for [Meet], or 0 if it never will.
func (s *Sampler) NextMeeting() int {
	if s.shared == nil {
		return 0
	}
	return s.tuner.window.end
}

// meet holds a meeting. Of each member, it says only whether it moved.
func meet(members []*Sampler) Meeting {
	m := Meeting{Members: make([]Member, len(members))}
	lead := members[0]
	ending := lead.shared.phase
	if ending == closing {
		m.UnrefinedFunnel = lead.shared.trouble.showsFunnel() && !lead.tuner.refined
		for _, p := range findPlaces(members) {
			p.finish()
		}
		return m
	}

	m.Modes, m.MissedModes = spreadOverModes(members)
	var stranded []*Sampler
	if ending == learning {
		stranded = findStranded(members)
	}
	staying := slices.DeleteFunc(slices.Clone(members), func(s *Sampler) bool { return slices.Contains(stranded, s) })
	troubleKnown := weighTrouble(staying)
	places := findPlaces(staying)
	worst, best := unchanged, unsteady
	for _, p := range places {
		p.learn(ending)
		worst = min(worst, p.standing)
		best = max(best, p.standing)
	}
	// One place that is never steady must not keep all the stages short.
	reached := max(worst, min(best, steady))
	switch {
	case len(stranded) > 0:
		reached = min(reached, steady)
	case reached == unchanged && troubleKnown:
		reached = settled
	}

	next, end := lead.shared.nextStage(&lead.tuner, reached)
	for _, p := range places {
		p.beginStage(next, end, lead.tuner.length)
	}
	hosts := heaviestChains(places)
	for k, s := range stranded {
		s.join(hosts[k%len(hosts)])
		m.Members[slices.Index(members, s)].Relocated = true
	}
	return m
}
