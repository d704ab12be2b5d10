package chain

import "github.com/maltgrid/maltgrid/pkg/sampler"

// Meet pools the warm-up of chains that have all been advanced to a meeting, given their states in order of index and
// the spec of any of them. It returns a block for each, which holds no draws and ends in the state to go on from.
// It needs no target, and the same states give the same blocks.
func Meet(spec Spec, states []State) (blocks []Block, err error) {
	checkpoints := make([][]byte, len(states))
	for i, s := range states {
		checkpoints[i] = s.checkpoint
	}
	meeting, err := sampler.Meet(spec.Sampler, checkpoints)
	if err != nil {
		return nil, err
	}
	for i, member := range meeting.Members {
		to := states[i]
		to.checkpoint = member.Checkpoint
		to.Settings = member.Settings
		to.Events.Refined = member.Refined
		to.NextMeeting = meeting.Next
		if member.Relocated {
			to.Events.Relocations++
		}
		to.Events.Modes += meeting.Modes
		to.Events.MissedModes += meeting.MissedModes
		to.Events.UnrefinedFunnel = meeting.UnrefinedFunnel
		blocks = append(blocks, Block{From: states[i].Hash(), To: to, Draws: Draws{First: to.Draws}})
	}
	return blocks, nil
}
