// This file decides when the chains next meet. See "Stages" in docs/methods.md.

package crosschain

// A phase is the purpose of a stage, which is the part of warm-up between two meetings.
//
//	0 ── metricPhase, in stages that grow ── 78% ── trajectoryPhase ── 92% ── stepSizePhase ── 100%
//
// Checkpoints hold the values.
type phase int

const (
	// Each stage of metricPhase ends in a new metric.
	metricPhase phase = iota
	// trajectoryPhase measures how far the chains jump under the final metric, and ends in the final γ and T.
	trajectoryPhase
	// stepSizePhase tunes h for that γ and T.
	stepSizePhase
)

const (
	// trajectoryPercent and stepSizePercent are the last two phases' shares of a warm-up of fixed length.
	trajectoryPercent, stepSizePercent = 14, 8
	// trajectoryIterations and stepSizeIterations add up to the length of those two phases in an automatic warm-up, summed
	// over the chains. The total is divided in the shares above.
	// It gives the jump distances to within about a tenth, and the acceptance rate to within about a fiftieth.
	trajectoryIterations, stepSizeIterations = 400, 300
	// leastPerChain is the least that one chain makes of each of those two counts, however many chains there are.
	leastPerChain = 6
)

// A status says how far the adaptation has converged. From stationary on, each status adds a condition to the one before.
type status int

const (
	// burningIn says that the chains' mean Φ is still falling, or that their metric still changes much.
	burningIn status = iota
	// stationary says that Φ has stopped falling, and that the metric changes little.
	stationary
	// metricConverged says that another stage would add little to the metric.
	metricConverged
	// complete says also that a funnel would have shown by now.
	complete
)

// A stage is the plan for the iterations up to the next meeting.
type stage struct {
	phase phase
	// end is the iteration of that meeting, and warmupLength that of the last meeting.
	end, warmupLength int
}

// nextStage plans the stage that follows a meeting. Once an automatic warm-up is complete, the plan shortens the warm-up.
func (s *Scheme) nextStage(reached status) stage {
	length := s.Length
	lastTwoPhases := max(2, length*(trajectoryPercent+stepSizePercent)/100)
	metricEnd := length - lastTwoPhases
	perChain := func(iterations int) int { return max(leastPerChain, iterations/s.sharing.Chains) }
	switch {
	case s.phase == trajectoryPhase:
		return stage{phase: stepSizePhase, end: length, warmupLength: length}
	case s.sharing.Auto && reached == complete && s.Done < metricEnd:
		length = min(length, s.Done+perChain(trajectoryIterations)+perChain(stepSizeIterations))
	case s.Done < metricEnd:
		iterations := (s.Window.End - s.Window.Start) * s.growthPercent(reached) / 100
		// The last stage also takes any iterations that would be too few for another.
		if left := metricEnd - s.Done; left < 2*iterations {
			iterations = left
		}
		return stage{phase: metricPhase, end: s.Done + iterations, warmupLength: length}
	}
	iterations := max(1, (length-s.Done)*trajectoryPercent/(trajectoryPercent+stepSizePercent))
	return stage{phase: trajectoryPhase, end: s.Done + iterations, warmupLength: length}
}

// growthPercent returns the length of the next stage of metricPhase, as a percentage of the last.
func (s *Scheme) growthPercent(reached status) int {
	// During burn-in a metric is soon out of date. Once the metric has converged, a meeting only costs time.
	const duringBurnIn, whileStationary, onceConverged = 115, 160, 400
	switch {
	case reached == burningIn:
		return duringBurnIn
	case reached == stationary || s.sharing.Auto:
		return whileStationary
	default:
		return onceConverged
	}
}
