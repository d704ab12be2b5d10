// This file corrects the trajectory by the chains' jump distances. See "Jump distances" in docs/methods.md.

package crosschain

import (
	"math"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
)

// jumpDistances are values of J, equation (W17): the mean squared jump over twice the variance.
// That is 1 − ρ, where ρ is the autocorrelation at lag one.
type jumpDistances struct{ slowestCoordinate, potential float64 }

// correctForJumps corrects the surrogate by how far the chains really jumped, if T is left to warm-up.
//
// A coordinate may be slow because trajectories end before they have crossed it, as the log of a scale is in a
// non-centred model. The largest scale is then raised until it explains the jumps, which lengthens T and lowers γ.
// Or the coordinate may be slow because it is tied to Φ, as in a funnel. Φ changes only by the energy
// that refreshing the velocity adds or removes, so longer trajectories would not help.
func (c *cluster) correctForJumps(pooled *metricfit.Window) {
	const (
		// The slowest coordinate is taken to be limited by Φ unless J(Φ) is at least leastJumpRatio times its J.
		leastJumpRatio = 1.5
		// Below slowJump, which is half the J of a tuned Gaussian, a coordinate that is limited by Φ holds the run back.
		slowJump = 0.4
		// A rise in σ_max by a factor below leastRise is ignored. One stage is evidence for a factor of about mostRise at most.
		leastRise, mostRise = 1.2, 3
		// scaleStep is the ratio between the scales that are tried.
		scaleStep = 1.05
	)
	s := c.leader
	if !s.Options.Rules.MeasuresJumps || s.Options.Steps.Fixed || s.Options.Time != 0 {
		return
	}
	jumped, iterations := c.measureJumps(pooled)
	if jumped.potential < leastJumpRatio*jumped.slowestCoordinate {
		s.limitedByPotential = jumped.slowestCoordinate < slowJump
		return
	}
	acceptance := float64(pooled.Count) / float64(iterations)
	g := warmup.Surrogate{StepSize: s.Averager.Average()}
	scale := s.Scales.Largest
	for scale < mostRise*s.Scales.Largest && acceptance*(1-g.Correlation(scale, s.Gamma, s.Steps)) > jumped.slowestCoordinate {
		scale *= scaleStep
	}
	if scale > leastRise*s.Scales.Largest {
		s.Scales.Largest = scale
	}
}

// measureJumps returns the jump distances in the stage that has ended, and the iterations of all the cluster's chains in it.
func (c *cluster) measureJumps(pooled *metricfit.Window) (jumped jumpDistances, iterations int) {
	var meanPotential, potentialSquares, potentialJumps float64
	jumps := make([]float64, c.leader.Options.Dim)
	for _, s := range c.chains {
		sums := &s.sums
		metricfit.MergeMoments(&meanPotential, &potentialSquares, iterations, sums.meanPotential, sums.potentialSquares, sums.iterations)
		iterations += sums.iterations
		potentialJumps += sums.potentialJumps
		for i, jump := range sums.jumps {
			jumps[i] += jump
		}
	}
	n := float64(iterations)
	jumped = jumpDistances{slowestCoordinate: math.Inf(1), potential: potentialJumps / (2 * potentialSquares)}
	for i, jump := range jumps {
		jumped.slowestCoordinate = min(jumped.slowestCoordinate, jump/n/(2*pooled.Variance(i)))
	}
	// Each J has a relative error of about 1/√n, and the least of d is too low by about √(2 log d) of those errors.
	jumped.slowestCoordinate *= 1 + math.Sqrt(2*math.Log(float64(len(jumps)))/n)
	return jumped, iterations
}
