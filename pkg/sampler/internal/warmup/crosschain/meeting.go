// This file has the steps of a meeting, in order. See "The shared warm-up" in docs/methods.md.

package crosschain

import "slices"

// An Outcome is what a meeting found. sampler.Meeting describes the fields.
type Outcome struct {
	Modes, MissedModes int
	UnrefinedFunnel    bool
	// Relocated lists the chains that were stranded, and have been moved.
	Relocated []*Scheme
}

// Meet pools the stage that all the chains have just ended, and prepares each for the next stage or for
// its draws. It never evaluates the target, and its result depends only on the chains and their order.
func Meet(chains []*Scheme) (outcome Outcome) {
	first := chains[0]
	if first.phase == stepSizePhase {
		outcome.UnrefinedFunnel = first.pooledErrors.showFunnel() && !first.Refined
		for _, c := range findClusters(chains) {
			c.finish()
		}
		return outcome
	}

	outcome.Modes, outcome.MissedModes = spreadOverModes(chains)
	var masses logMasses
	if first.phase == metricPhase {
		masses = estimateMasses(chains)
		outcome.Relocated = findStranded(chains, masses)
	}
	staying := slices.DeleteFunc(slices.Clone(chains), func(s *Scheme) bool { return slices.Contains(outcome.Relocated, s) })
	refinementDecided := decideRefinement(staying)
	clusters := findClusters(staying)
	for _, c := range clusters {
		c.poolStage()
	}

	reached := overallStatus(clusters)
	switch {
	case len(outcome.Relocated) > 0:
		reached = min(reached, stationary)
	case reached == metricConverged && refinementDecided:
		reached = complete
	}
	next := first.nextStage(reached)
	for _, c := range clusters {
		c.beginStage(next)
	}
	relocate(outcome.Relocated, clusters, masses)
	return outcome
}

// overallStatus returns the status of the least advanced cluster, but at least stationary if
// any cluster is. Otherwise one cluster that never became stationary would keep all the stages short.
func overallStatus(clusters []*cluster) status {
	worst, best := metricConverged, burningIn
	for _, c := range clusters {
		worst = min(worst, c.status)
		best = max(best, c.status)
	}
	return max(worst, min(best, stationary))
}
