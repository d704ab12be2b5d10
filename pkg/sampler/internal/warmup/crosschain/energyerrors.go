// This file decides from energy errors whether steps are refined. See "Energy errors and funnels" in docs/methods.md.

package crosschain

import (
	"slices"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

// unstableError is an energy error that only an unstable step gives: the target is several times stiffer there than h allows.
const unstableError = 100

// errorCounts count the iterations whose plain steps met a region much stiffer than the bulk of the target.
type errorCounts struct {
	iterations int
	// large and unstable count the energy errors above [warmup.LargeError] and above unstableError.
	large, unstable int
	// largeInBulk counts the large errors of trajectories that began where Φ was below the chain's running mean in the stage.
	largeInBulk int
}

func (e *errorCounts) count(energyError float64, beganInBulk bool) {
	e.iterations++
	if energyError > unstableError {
		e.unstable++
	}
	if energyError > warmup.LargeError {
		e.large++
	}
	if energyError > warmup.LargeError && beganInBulk {
		e.largeInBulk++
	}
}

func (e *errorCounts) add(other errorCounts) {
	e.iterations += other.iterations
	e.large += other.large
	e.unstable += other.unstable
	e.largeInBulk += other.largeInBulk
}

// conclusive reports whether a funnel would have shown by now.
func (e errorCounts) conclusive() bool {
	// The centred eight schools give about 40 large errors in enoughIterations.
	const enoughIterations = 1000
	return e.iterations >= enoughIterations
}

// showInstability reports whether plain steps are unstable too often for chance.
func (e errorCounts) showInstability() bool {
	const fewest, iterationsPerError = 2, 1000
	return e.unstable >= fewest && e.unstable*iterationsPerError > e.iterations
}

// callForRefinement reports whether plain steps are unstable, or give so many large errors that h would have to be much smaller.
func (e errorCounts) callForRefinement() bool {
	// At one large error in iterationsPerError, the first release's warm-up would raise the target acceptance above 0.9.
	// chanceErrors more are allowed, because the test is repeated at every meeting.
	const iterationsPerError, chanceErrors = 125, 4
	// A steep tail is worth refining sooner than a funnel's neck, where refined steps are expensive.
	const iterationsPerTailError = 400
	inTails := e.large - e.largeInBulk
	return e.showInstability() ||
		(e.large-chanceErrors)*iterationsPerError > e.iterations ||
		(inTails-chanceErrors)*iterationsPerTailError > e.iterations
}

// showFunnel reports whether steps are unstable where the density is high. In a steep tail, where the mass soon
// ends, a smaller h cures instability. In a funnel's neck it only moves the point at which chains turn back.
func (e errorCounts) showFunnel() bool {
	// Under half of the large errors begin in the bulk if a tail causes them, and about nine tenths if a neck does.
	const inBulkPercent = 70
	return e.showInstability() && e.largeInBulk*100 > e.large*inBulkPercent
}

// decideRefinement pools the energy errors of the stage, and refines all the chains' steps if the options allow it
// and the errors call for it. It reports whether steps were already refined, or enough iterations have been counted to leave
// them plain. Refinement that begins at this meeting is not yet decided, as the settings have yet to adapt to it.
func decideRefinement(chains []*Scheme) (decided bool) {
	pooled := chains[0].pooledErrors
	for _, s := range chains {
		// While h is only weakly shrunk, as it is during burn-in, errors say nothing about the target.
		if s.Averager.StronglyShrunk() && !s.Refined && s.phase == metricPhase {
			pooled.add(s.sums.errors)
		}
	}
	wereRefined := slices.ContainsFunc(chains, func(s *Scheme) bool { return s.Refined })
	refineNow := !wereRefined && chains[0].Options.MayRefine && pooled.callForRefinement()
	for _, s := range chains {
		s.pooledErrors = pooled
		s.Refined = wereRefined || refineNow
	}
	return wereRefined || !refineNow && pooled.conclusive()
}
