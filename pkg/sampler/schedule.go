package sampler

// A schedule divides a tuned warm-up into its phases:
//
//	0 ─── coarse ─── 12.5% ─── 25% ───────────── 85% ──── 90% ──── 100%
//	   windows, each ending in a new metric, γ and T │ only h is tuned │
//	                            └ the final aim holds         └ γ and L are chosen once more
type schedule struct {
	// length and done count iterations.
	length, done int
}

const (
	// stepOnlyPercent of warm-up, at its end, tunes h for the final metric. The share is nutpie's.
	stepOnlyPercent = 15
	// frozenPercent of warm-up, at its end, keeps γ and T as they are, so that h settles for the trajectory of the draws.
	frozenPercent = 10
	// firstWindow is the fewest iterations from which scales can be read.
	firstWindow = 10
	// windowGrowthPercent makes each window a little longer than the last, so that the metric is renewed often.
	windowGrowthPercent = 140
)

func (s schedule) finished() bool { return s.done >= s.length }

// coarseEnd is when h should have found its order of magnitude.
func (s schedule) coarseEnd() int { return s.settledAt() / 2 }

// settledAt is when the chain should have reached the bulk, so that its errors speak of the target and not of its start.
func (s schedule) settledAt() int { return s.length / 4 }

// windowsEnd is when the metric is final.
func (s schedule) windowsEnd() int {
	stepOnly := (s.length*stepOnlyPercent + 99) / 100 // rounded up
	return s.length - stepOnly
}

// freezeAt is when γ and L are chosen for the last time, by which time h suits the final metric.
func (s schedule) freezeAt() int { return s.length - s.length*frozenPercent/100 }

// nextWindow returns the length of the window that follows one of the given length.
// The final window takes in what would be too little for another.
func (s schedule) nextWindow(previous int) int {
	length := max(firstWindow, previous*windowGrowthPercent/100)
	thisAndNext := length * (100 + windowGrowthPercent) / 100
	if left := s.windowsEnd() - s.done; left < thisAndNext {
		return left
	}
	return length
}
