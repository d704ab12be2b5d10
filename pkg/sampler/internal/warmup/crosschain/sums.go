// This file has the statistics that a chain brings to a meeting. See "The shared warm-up" in docs/methods.md.

package crosschain

import (
	"math"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
)

// stageSums summarise one chain's iterations since the last meeting.
type stageSums struct {
	iterations int
	// meanPotential is the mean of Φ, and potentialSquares is the sum of squares about that mean.
	meanPotential, potentialSquares float64
	// proposals counts the iterations that took at least one step. The fields below are sums over those iterations.
	proposals int
	// logStepSize sums log h, and acceptance sums the acceptance statistic.
	logStepSize, acceptance float64
	errors                  errorCounts
	// potentialJumps sums the squared changes in Φ, and jumps sums those in each coordinate.
	potentialJumps float64
	jumps          []float64
}

// add records an iteration of step size h that began at the given point.
func (sums *stageSums) add(from warmup.Point, it warmup.Iteration, h float64) {
	sums.iterations++
	metricfit.UpdateMoments(&sums.meanPotential, &sums.potentialSquares, it.Potential, sums.iterations)
	if it.Gradients == 0 {
		return
	}
	sums.proposals++
	sums.logStepSize += math.Log(h)
	sums.acceptance += it.AcceptanceStatistic()
	sums.errors.count(it.EnergyError, from.Potential < sums.meanPotential)
	sums.potentialJumps += (it.Potential - from.Potential) * (it.Potential - from.Potential)
	if sums.jumps == nil {
		sums.jumps = make([]float64, len(it.X))
	}
	for i, x := range it.X {
		sums.jumps[i] += (x - from.X[i]) * (x - from.X[i])
	}
}
