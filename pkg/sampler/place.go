package sampler

import (
	"math"
	"slices"
)

// A place is the chains of a meeting that are in one part of the target. They are tuned as one, and apart from
// other places: the spread between two modes says nothing of the shape of either.
type place struct {
	members []*Sampler
	// tuner and shared are those of the first member, which the others adopt.
	tuner    *tuner
	shared   *sharedWarmup
	standing standing
}

// findPlaces puts each chain with the first that it is not apart from.
func findPlaces(members []*Sampler) (places []*place) {
	for _, s := range members {
		k := slices.IndexFunc(places, func(p *place) bool { return !apart(p.members[0], s) })
		if k < 0 {
			k = len(places)
			places = append(places, &place{tuner: &s.tuner, shared: s.shared})
		}
		places[k].members = append(places[k].members, s)
	}
	return places
}

// apart reports whether two chains were far from each other on some axis in the stage that has ended.
func apart(a, b *Sampler) bool {
	// The means of long chains in one mode are less than apartSpreads apart. Those of n points may be shortSpreads/√n more.
	const apartSpreads, shortSpreads = 4, 30
	if a.needsOwnTuning() || b.needsOwnTuning() {
		return true
	}
	points := max(1, min(a.tuner.window.count, b.tuner.window.count))
	furthest := apartSpreads + shortSpreads/math.Sqrt(float64(points))
	for i := range a.tuner.dim {
		centreA, spreadA := a.whereabouts(i)
		centreB, spreadB := b.whereabouts(i)
		if spread := max(spreadA, spreadB); spread > 0 && math.Abs(centreA-centreB) > furthest*spread {
			return true
		}
	}
	return false
}

// needsOwnTuning reports whether a chain has just been put in a mode, or has hardly moved in a stage of some length.
// What suits the others may not suit it, and it may be in a narrow mode of real mass.
func (s *Sampler) needsOwnTuning() bool {
	sums := &s.shared.tally
	return sums.iterations == 0 || sums.tries >= firstMeeting && s.tuner.window.count < fewestPoints
}

// whereabouts estimates the mean and standard deviation of coordinate i where the chain is. The latter is the larger
// of what it has seen, and of what the gradients imply, which does not wait for it to have crossed. It is 0 if unknown.
func (s *Sampler) whereabouts(i int) (centre, spread float64) {
	w := &s.tuner.window
	if w.count < fewestPoints {
		return s.dynamics.current.x[i], 0
	}
	spread = math.Sqrt(w.variance(i))
	if implied := math.Sqrt(math.Sqrt(w.varianceRatio(i))); implied > spread && !math.IsInf(implied, 1) {
		spread = implied
	}
	return w.momentsOf(i)[xMean], spread
}
