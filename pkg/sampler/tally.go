package sampler

import "math"

// A tally sums up one chain's iterations since the last meeting.
type tally struct {
	iterations int
	// potential and potentialSquares are the mean of Φ, and the sum of squares about it.
	potential, potentialSquares float64
	// tries counts the iterations that took a step, and the rest are sums over those.
	tries               int
	logStep, smoothness float64
	trouble             trouble
	// potentialJumps and jumps are of the squared changes in Φ and in each coordinate.
	potentialJumps float64
	jumps          []float64
}

// add takes in an iteration of step size h between two points.
func (sums *tally) add(last Transition, h float64, from, to *point) {
	sums.iterations++
	updateMoments(&sums.potential, &sums.potentialSquares, to.potential, sums.iterations)
	if last.Gradients == 0 {
		return
	}
	sums.tries++
	sums.logStep += math.Log(h)
	sums.smoothness += last.smoothness()
	sums.trouble.observe(last, from.potential < sums.potential)
	sums.potentialJumps += (to.potential - from.potential) * (to.potential - from.potential)
	if sums.jumps == nil {
		sums.jumps = make([]float64, len(to.x))
	}
	for i, x := range to.x {
		sums.jumps[i] += (x - from.x[i]) * (x - from.x[i])
	}
}
