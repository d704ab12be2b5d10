package sampler

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// negligibleLogMass is how far a place must lie below the heaviest, beyond all doubt of either, for a chain to be taken from it.
// Its share is then less than one draw in 100,000.
const negligibleLogMass = 12

// A massEstimate bounds the log of the mass of the place that a chain was in, up to a constant.
type massEstimate struct{ least, most float64 }

// estimateMass uses that the log mass is the entropy less the mean of Φ. Along each axis of the metric, the entropy lies
// between −log sd(force) and log sd(q), which for a Gaussian that the metric suits are equal. The ratio of the two
// does not depend on how much of the place the chain has seen. One that did not move is in a place no wider than the metric.
func (s *Sampler) estimateMass() massEstimate {
	// The mean of Φ is allowed standardErrors, of a chain that gives one independent Φ in iterationsPerDraw.
	const standardErrors, iterationsPerDraw = 3, 4
	// massPoints give each axis its entropy to within about a tenth.
	const massPoints = 32
	t, sums := &s.tuner, s.shared.tally
	q, force, enough := t.window.whitened(t.metric, t.dim, massPoints)
	n := float64(sums.iterations)
	logMass := t.metric.logVolume() - sums.potential
	doubt := standardErrors * math.Sqrt(sums.potentialSquares/n*iterationsPerDraw/n)
	switch {
	case n == 0:
		return massEstimate{least: math.Inf(-1), most: math.Inf(1)}
	case !enough:
		return massEstimate{least: math.Inf(-1), most: logMass + doubt}
	}
	spreads, pulls := meanSquares(q), meanSquares(force)
	for i, spread := range spreads {
		// A quarter of the log of a variance is half that of a standard deviation.
		if ratio := math.Log(spread / pulls[i]); vec.Finite(ratio) {
			logMass += ratio / 4
			doubt += max(0, math.Log(spread*pulls[i])) / 4
		}
	}
	return massEstimate{least: logMass - doubt, most: logMass + doubt}
}

// findStranded returns the chains that have come to rest in a place of negligible mass. A chain that is
// still coming down fast is left to arrive, as it may be on its way to a mode that the others lack.
func findStranded(members []*Sampler) (stranded []*Sampler) {
	// stagesToCatchUp is how many more stages of its present fall in Φ a chain is credited with.
	const stagesToCatchUp = 2
	least := math.Inf(-1) // that the heaviest place is sure to have
	for _, s := range members {
		s.shared.mass = s.estimateMass()
		least = max(least, s.shared.mass.least)
	}
	for _, s := range members {
		w := s.shared
		fall := max(0, w.lastPotential-w.tally.potential)
		if w.mass.most+stagesToCatchUp*fall < least-negligibleLogMass {
			stranded = append(stranded, s)
		}
	}
	return stranded
}

// heaviestChains returns those of the place that has the most mass.
func heaviestChains(places []*place) []*Sampler {
	heaviest, most := places[0], math.Inf(-1)
	for _, p := range places {
		for _, s := range p.members {
			if mass := s.shared.mass; mass.least > most {
				heaviest, most = p, mass.least
			}
		}
	}
	return heaviest.members
}

// join gives a chain the position and the tuning of another. It keeps its own random stream, so that they soon part.
func (s *Sampler) join(host *Sampler) {
	copy(s.dynamics.current.x, host.dynamics.current.x)
	s.adopt(host)
	s.shared.lastPotential = math.Inf(1)
}

// adopt gives a chain the tuning of another, which has just begun a stage.
func (s *Sampler) adopt(other *Sampler) {
	own := s.tuner.metric
	own.become(other.tuner.metric)
	s.tuner = other.tuner
	s.tuner.metric = own
	s.tuner.window.moments = slices.Clone(other.tuner.window.moments)
	s.shared.phase = other.shared.phase
	s.shared.diffusive = other.shared.diffusive
	s.shared.trouble = other.shared.trouble
	s.shared.tally = tally{}
}
