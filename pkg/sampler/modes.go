package sampler

import (
	"cmp"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A mode is where a descent arrived.
type mode struct {
	x, scale  []float64
	potential float64
	// logMass is Laplace's approximation with a diagonal Hessian, up to a constant. It is rough.
	logMass float64
}

const (
	// leastBarrier is the rise in Φ between two points that makes them separate modes. Chains cross a lower one freely.
	leastBarrier = 3
	// logMassErrorPerDim allows for a diagonal Hessian from few steps. Estimates of one mode have differed by 0.8 d.
	logMassErrorPerDim = 1.5
	// A mode within plausibleLogMass of the heaviest is given a chain, whose own draws then tell its mass better.
	plausibleLogMass = 20
	// One within weightyLogMass that is left without a chain is reported.
	weightyLogMass = 7
)

// barrierShares are where the line between two points is probed. They are uneven, so as not to fall on modes between.
var barrierShares = [...]float64{0.47, 0.21, 0.81}

// findModes descends from each start, and returns the separate modes that it arrived at and the gradients spent.
func (d *dynamics) findModes(starts rows) (modes []mode, gradients int) {
	for _, start := range starts {
		found, arrived, spent := d.descend(start)
		gradients += spent
		if !arrived {
			continue
		}
		known := slices.IndexFunc(modes, func(m mode) bool {
			apart, spent := d.barrierBetween(m, found)
			gradients += spent
			return !apart
		})
		if known < 0 {
			modes = append(modes, found)
		} else if found.potential < modes[known].potential {
			modes[known] = found
		}
	}
	return modes, gradients
}

// barrierBetween reports whether Φ rises well above both modes on the line between them, and at how many points it looked.
func (d *dynamics) barrierBetween(a, b mode) (apart bool, probes int) {
	if a.coincides(b) {
		return false, 0
	}
	probe, _ := d.sparePoints()
	for _, share := range barrierShares {
		copy(probe.x, a.x)
		vec.Axpby(probe.x, share, b.x, 1-share)
		probes++
		err := d.measure(probe)
		low := probe.potential < max(a.potential, b.potential)+leastBarrier // and so not NaN
		if err != nil || !low {
			return true, probes
		}
	}
	return false, probes
}

// coincides reports whether two descents plainly ended in one place: within a standard deviation on every axis.
func (m mode) coincides(other mode) bool {
	for i, x := range m.x {
		if math.Abs(x-other.x[i]) > max(m.scale[i], other.scale[i]) {
			return false
		}
	}
	return true
}

// within returns, heaviest first, the modes that may lie no more than gap below a log mass, given the error of their own.
func within(modes []mode, logMass, gap float64) []mode {
	kept := slices.DeleteFunc(slices.Clone(modes), func(m mode) bool {
		return m.logMass < logMass-gap-logMassErrorPerDim*float64(len(m.x))
	})
	slices.SortStableFunc(kept, func(a, b mode) int { return cmp.Compare(b.logMass, a.logMass) })
	return kept
}

// spreadOverModes gives each mode that may hold real mass a group of chains, if any chain's search found more than
// one mode. The other groups stay where they are. It counts those modes, and the weighty ones that got none.
func spreadOverModes(members []*Sampler) (count, missed int) {
	var lists [][]mode
	var groups []int
	heaviest := math.Inf(-1)
	for _, s := range members {
		lists = append(lists, s.shared.modes)
		groups = append(groups, s.shared.Group)
		for _, m := range s.shared.modes {
			heaviest = max(heaviest, m.logMass)
		}
		s.shared.modes = nil
	}
	if !slices.ContainsFunc(lists, func(list []mode) bool { return len(list) > 1 }) {
		return 0, 0
	}
	groups = slices.Compact(groups)

	// Only one chain's own modes have been shown to be separate, so those go first. Another's may be copies of them.
	var modes []mode
	for _, list := range lists {
		if plausible := within(list, heaviest, plausibleLogMass); len(plausible) > len(modes) {
			modes = plausible
		}
		missed = max(missed, len(within(list, heaviest, weightyLogMass))-len(groups))
	}
	count = len(modes)
	for _, m := range within(slices.Concat(lists...), heaviest, plausibleLogMass) {
		if len(modes) < len(groups) && !slices.ContainsFunc(modes, m.coincides) {
			modes = append(modes, m)
		}
	}
	for _, s := range members {
		if k := slices.Index(groups, s.shared.Group); k < len(modes) {
			s.placeAt(modes[k])
		}
	}
	return count, missed
}

// placeAt puts a chain in a mode, with a metric and a step size that will not throw it out again.
func (s *Sampler) placeAt(m mode) {
	copy(s.dynamics.current.x, m.x)
	s.shared.restart(&s.tuner, m.scale)
}
