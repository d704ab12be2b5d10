package sampler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// Refined steps adapt the macro step of WALNUTS (Bou-Rabee, Carpenter, Kleppe and Liu 2025) to MALT, which stays
// exact if its leapfrog step is replaced by any map that, followed by a reversal of the velocity, preserves volume
// and is its own inverse. See "Refined steps" in docs/methods.md.

const (
	// maxHalvings bounds the work of one step at 1,024 gradients, which is the work of a whole trajectory of Stan's NUTS.
	maxHalvings = 10
	// energyTolerance is how far the energy may range within one step. It is several times what
	// a step of a tuned h gives on a Gaussian of any dimension, so the bulk is crossed in plain steps.
	energyTolerance = 1
	// finestTolerance is for the last halving. It lets chains cross a jump in the density, which no halving smooths.
	finestTolerance = 20
)

// A crossing is how an attempt to cover a time h ended.
type crossing int

const (
	// crossed says that the energy stayed within the tolerance.
	crossed crossing = iota
	// tooCoarse says that the energy left the tolerance, which smaller steps may cure.
	tooCoarse
	// blocked says that steps within the tolerance reached a point of density zero.
	blocked
	// failed says that they reached a point at which the target cannot be evaluated.
	failed
)

// A refinedPath is the record of one trajectory of refined steps.
type refinedPath struct {
	delta     float64
	gradients int
	// refinedSteps counts the steps that were not plain leapfrog steps.
	refinedSteps int
	// ended says in which ways steps were turned back.
	ended [failed + 1]bool
}

// refinedTrajectory is the proposal and the Metropolis test of MALT, with every leapfrog step refined as it needs.
func (d *dynamics) refinedTrajectory(h float64, steps int, persistence float64) Transition {
	noise := math.Sqrt(1 - persistence*persistence)
	d.proposal.set(d.current)
	var path refinedPath
	for i := 0; i < steps && !d.abandoned.Load(); i++ {
		if i > 0 && persistence != 1 {
			vec.Axpby(d.proposal.v, noise, d.random.gaussian(), persistence) // O
		}
		d.refinedStep(h, &path)
	}
	t := d.acceptOrReject(path.delta, path.gradients)
	t.Divergent = t.Divergent || path.ended[failed]
	t.Blocked = path.ended[blocked]
	t.Unresolved = path.ended[tooCoarse]
	t.refinedShare = float64(path.refinedSteps) / float64(steps)
	return t
}

// refinedStep moves the proposal on by a time h, with the fewest halvings of h that keep the energy within the
// tolerance. If no number of halvings does, or the way back would need another number, it reverses the velocity instead.
func (d *dynamics) refinedStep(h float64, path *refinedPath) {
	from := d.proposal
	to, back := d.sparePoints()
	halvings, outcome := d.coarsestCrossing(to, from, h, maxHalvings, path)
	if halvings > 0 || outcome != crossed {
		path.refinedSteps++
	}
	if outcome != crossed {
		path.ended[outcome] = true
		vec.Scale(from.v, -1)
		return
	}
	if halvings > 0 && !d.isCoarsestBack(back, to, h, halvings, path) {
		vec.Scale(from.v, -1)
		return
	}
	path.delta += to.energy() - from.energy()
	*from, *to = *to, *from
}

// isCoarsestBack is the reverse check: it reports whether the way back from end needs as many halvings as the way there.
// Without it, a step would not be its own inverse, and chains would avoid the stiff regions.
func (d *dynamics) isCoarsestBack(scratch, end *point, h float64, halvings int, path *refinedPath) bool {
	// Going back in time is the same as reversing the velocity.
	_, outcome := d.coarsestCrossing(scratch, end, -h, halvings-1, path)
	return outcome == tooCoarse
}

// coarsestCrossing halves h, up to most times, until a crossing is not too coarse.
func (d *dynamics) coarsestCrossing(to, from *point, h float64, most int, path *refinedPath) (halvings int, outcome crossing) {
	for {
		outcome = d.cross(to, from, h, halvings, path)
		if outcome != tooCoarse || halvings == most || d.abandoned.Load() {
			return halvings, outcome
		}
		halvings++
	}
}

// cross covers a time h in 2^halvings leapfrog steps. The range of the energy on the way is the same
// in both directions, and shows at once that steps are too coarse, so that a failed attempt costs little.
func (d *dynamics) cross(to, from *point, h float64, halvings int, path *refinedPath) crossing {
	steps := 1 << halvings
	tolerance := float64(energyTolerance)
	if halvings == maxHalvings {
		tolerance = finestTolerance
	}
	to.set(from)
	lowest := to.energy()
	highest := lowest
	for i := range steps {
		err := d.leapfrog(to, h/float64(steps))
		path.gradients++
		energy := to.energy()
		if err != nil || !vec.Finite(energy) {
			// A first step may just have overshot.
			if i == 0 && halvings < maxHalvings {
				return tooCoarse
			}
			if err == nil && math.IsInf(to.potential, 1) {
				return blocked
			}
			return failed
		}
		lowest = min(lowest, energy)
		highest = max(highest, energy)
		if highest-lowest > tolerance || d.abandoned.Load() {
			return tooCoarse
		}
	}
	return crossed
}
