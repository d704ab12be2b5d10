// This file spreads the chains over the modes that were found. See "The search for modes" in docs/methods.md.

package crosschain

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/modes"
)

const (
	// A mode whose log mass is within plausibleGap of the heaviest is given a chain, whose draws then estimate its mass better.
	plausibleGap = 20
	// A mode within importantGap of the heaviest is reported if it is left without a chain.
	importantGap = 7
)

// spreadOverModes moves a group of chains to each mode that may hold real mass, if any chain's search found more than one
// mode. The other groups stay where they are. It returns the number of such modes, and of important ones that got no group.
func spreadOverModes(chains []*Scheme) (count, missed int) {
	var lists [][]modes.Mode
	var groups []int
	heaviest := math.Inf(-1)
	for _, s := range chains {
		lists = append(lists, s.modes)
		groups = append(groups, s.sharing.Group)
		for _, m := range s.modes {
			heaviest = max(heaviest, m.LogMass)
		}
		s.modes = nil
	}
	if !slices.ContainsFunc(lists, func(list []modes.Mode) bool { return len(list) > 1 }) {
		return 0, 0
	}
	groups = slices.Compact(groups)

	// Only the modes in one chain's list have been shown to be separate, so the longest list goes first.
	// The modes of other chains may be copies of those.
	var chosen []modes.Mode
	for _, list := range lists {
		if plausible := modes.PossiblyAbove(list, heaviest-plausibleGap); len(plausible) > len(chosen) {
			chosen = plausible
		}
		missed = max(missed, len(modes.PossiblyAbove(list, heaviest-importantGap))-len(groups))
	}
	count = len(chosen)
	for _, m := range modes.PossiblyAbove(slices.Concat(lists...), heaviest-plausibleGap) {
		if len(chosen) < len(groups) && !slices.ContainsFunc(chosen, m.Coincides) {
			chosen = append(chosen, m)
		}
	}
	for _, s := range chains {
		if k := slices.Index(groups, s.sharing.Group); k < len(chosen) {
			s.restartAt(chosen[k])
		}
	}
	return count, missed
}

// restartAt moves a chain to a mode, and restarts its adaptation with a metric and a step size that will keep it there.
func (s *Scheme) restartAt(m modes.Mode) {
	copy(s.chain.Current().X, m.X)
	if s.Options.Metric != metric.Identity {
		s.Metric.SetDiagonal(m.Scale)
	}
	s.previousPotential = math.Inf(1)
	s.sums = stageSums{}
	s.Window = metricfit.NewWindow(s.Window.Start, s.Window.End, s.Options.Dim)
	s.ResetGuesses()
}
