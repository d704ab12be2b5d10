// This file divides the warm-up into phases. See "The first release's warm-up" in docs/methods.md.

package firstrelease

// A schedule is the number of iterations of a warm-up. Its methods return the iterations at which the phases end:
//
//	weakShrinkageEnd  burnInEnd  metricEnd  trajectoryEnd
//	12.5%             25%        85%        90%
type schedule int

const (
	// finalMetricPercent of warm-up, at its end, tunes h under the final metric. The share is nutpie's.
	finalMetricPercent = 15
	// finalTrajectoryPercent of warm-up, at its end, keeps γ and T as they are, so that h is tuned for the trajectory of the draws.
	finalTrajectoryPercent = 10
	// firstWindow is the fewest iterations from which scales can be estimated.
	firstWindow = 10
	// windowGrowthPercent makes each window only a little longer than the last, so that the metric is renewed often.
	windowGrowthPercent = 140
)

// weakShrinkageEnd is when h should have found its order of magnitude.
func (s schedule) weakShrinkageEnd() int { return s.burnInEnd() / 2 }

// burnInEnd is when the chain should have reached the bulk, so that its energy errors describe the target and not the start.
func (s schedule) burnInEnd() int { return int(s) / 4 }

// metricEnd is when the last window ends, and the metric is final.
func (s schedule) metricEnd() int {
	rest := (int(s)*finalMetricPercent + 99) / 100 // rounded up
	return int(s) - rest
}

// trajectoryEnd is when γ and T are chosen for the last time. By then h suits the final metric.
func (s schedule) trajectoryEnd() int { return int(s) - int(s)*finalTrajectoryPercent/100 }

// windowEnd returns the end of the window that begins at start, after a window of the given length.
// The last window also takes any iterations that would be too few for another.
func (s schedule) windowEnd(start, previousLength int) int {
	length := max(firstWindow, previousLength*windowGrowthPercent/100)
	thisAndNext := length * (100 + windowGrowthPercent) / 100
	if s.metricEnd()-start < thisAndNext {
		return s.metricEnd()
	}
	return start + length
}
