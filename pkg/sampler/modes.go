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
	// A mode within plausibleLogMass of the heaviest, and more as the error of a mass grows with the dimension, is given a chain.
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

// heaviestFirst returns, once each, the modes of several lists that may hold real mass.
func heaviestFirst(lists ...[]mode) (kept []mode) {
	all := slices.Concat(lists...)
	slices.SortStableFunc(all, func(a, b mode) int { return cmp.Compare(b.logMass, a.logMass) })
	for _, m := range all {
		plausible := m.logMass > all[0].logMass-plausibleLogMass-math.Sqrt(float64(len(m.x)))
		if plausible && !slices.ContainsFunc(kept, m.coincides) {
			kept = append(kept, m)
		}
	}
	return kept
}

// spreadOverModes gives each mode that may hold real mass a group of chains, if any chain's search found more
// than one mode. The other groups stay where they are. It counts those modes, and the weighty ones that got none.
func spreadOverModes(members []*Sampler) (count, missed int) {
	var lists [][]mode
	var groups []int
	several := false
	for _, s := range members {
		lists = append(lists, s.shared.modes)
		groups = append(groups, s.shared.Group)
		several = several || len(s.shared.modes) > 1
		s.shared.modes = nil
	}
	if !several {
		return 0, 0
	}
	groups = slices.Compact(groups)
	modes := heaviestFirst(lists...)
	for _, s := range members {
		if k := slices.Index(groups, s.shared.Group); k < len(modes) {
			s.placeAt(modes[k])
		}
	}
	// Only one chain's own modes have been shown to be separate.
	for _, list := range lists {
		light := func(m mode) bool { return m.logMass < modes[0].logMass-weightyLogMass }
		missed = max(missed, len(slices.DeleteFunc(list, light))-len(groups))
	}
	return len(modes), missed
}

// placeAt puts a chain in a mode, with a metric and a step size that will not throw it out again.
func (s *Sampler) placeAt(m mode) {
	copy(s.dynamics.current.x, m.x)
	s.shared.restart(&s.tuner, m.scale)
}
