// This file adapts one cluster at a meeting. See "Pooling a stage" in docs/methods.md.

package crosschain

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
)

const (
	// stationaryChange is the largest factor on the metric's scales that a strongly shrunk step size can follow.
	stationaryChange = 2
	// convergedChange is the factor by which a stage may change those scales, and the target's largest scale,
	// once the metric has converged. Efficiency is flat enough near its best that this loses about a tenth.
	convergedChange = 1.35
)

// poolStage gives the leader the estimates of all the cluster's chains in the stage that has ended, and sets the status.
func (c *cluster) poolStage() {
	s := c.leader
	var windows []*metricfit.Window
	for _, chain := range c.chains {
		windows = append(windows, &chain.Window)
	}
	pooled := metricfit.Merge(windows, s.Options.Dim)
	s.Averager = warmup.NewDualAverager(c.pooledStepSize(), warmup.WeakShrinkage)
	draws, enough := pooled.Centre(s.Options.Dim)
	if !enough {
		return
	}
	change := 1.0
	if s.phase == metricPhase && s.Options.Metric != metric.Identity {
		change = fitMetric(s.Metric, s.Options.Metric, &pooled, draws)
	}
	before := s.Scales
	s.UpdateScales(draws)
	if s.phase == trajectoryPhase {
		// Both this stage and the last were measured under the final metric.
		s.Scales.Smallest = (s.Scales.Smallest + before.Smallest) / 2
		s.Scales.Largest = (s.Scales.Largest + before.Largest) / 2
		c.correctForJumps(&pooled)
	}
	if c.potentialHasLevelled() && change < stationaryChange {
		c.status = stationary
	}
	if c.status == stationary && max(change, factorBetween(before.Largest, s.Scales.Largest)) < convergedChange {
		c.status = metricConverged
	}
}

// fitMetric estimates the metric from a pooled window, whose centred draws are given. It returns
// the factor, 1 or more, by which that changed the typical length of a whitened draw or gradient.
func fitMetric(m *metric.Metric, kind metric.Kind, pooled *metricfit.Window, draws metricfit.Draws) (change float64) {
	// lengthDraws are enough to estimate a typical length.
	const lengthDraws = 32
	subset := metricfit.Draws{X: draws.X.Thinned(lengthDraws), Grad: draws.Grad.Thinned(lengthDraws)}
	before := subset.Whitened(m)
	m.Precompute()
	switch {
	case kind == metric.Diagonal || pooled.End <= FirstMeeting:
		metricfit.Diagonal(m, pooled)
	case kind == metric.Dense && metricfit.EnoughForDense(len(draws.X), len(m.Scale)):
		metricfit.Dense(m, draws)
	default:
		metricfit.Diagonal(m, pooled)
		metricfit.ValidatedLowRank(m, draws)
	}
	metricfit.WidenScales(m, pooled)
	m.Precompute()
	after := subset.Whitened(m)
	return max(factorBetween(rmsLength(before.X), rmsLength(after.X)), factorBetween(rmsLength(before.Grad), rmsLength(after.Grad)))
}

// rmsLength returns the root mean square length of the points.
func rmsLength(points metricfit.Points) float64 { return math.Sqrt(floats.Sum(points.MeanSquares())) }

// factorBetween returns the ratio of the larger of two positive numbers to the smaller.
func factorBetween(a, b float64) float64 { return max(a/b, b/a) }

// potentialHasLevelled reports whether the chains' mean Φ has fallen, since the
// stage before, by no more than the standard deviation of Φ within a chain.
func (c *cluster) potentialHasLevelled() bool {
	var fall, variance float64
	for _, s := range c.chains {
		fall += (s.previousPotential - s.sums.meanPotential) / float64(len(c.chains))
		variance += s.sums.potentialSquares / float64(s.sums.iterations*len(c.chains))
	}
	return vec.Finite(fall) && fall <= math.Sqrt(variance)
}

// pooledStepSize returns the h that would have met the target acceptance in the stage that has ended. It is equation (W16).
func (c *cluster) pooledStepSize() float64 {
	// mostCorrection bounds the factor by which the pooled acceptance may correct the chains' own h.
	const mostCorrection = 1.5
	var meanLogAverage, logStepSize, acceptance, proposals float64
	for _, s := range c.chains {
		meanLogAverage += s.Averager.LogAverage() / float64(len(c.chains))
		logStepSize += s.sums.logStepSize
		acceptance += s.sums.acceptance
		proposals += float64(s.sums.proposals)
	}
	if !c.leader.Averager.StronglyShrunk() || proposals == 0 {
		return math.Exp(meanLogAverage)
	}
	correction := warmup.StepFactor(c.leader.targetAcceptance(), acceptance/proposals)
	return math.Exp(logStepSize/proposals) * min(mostCorrection, max(1/mostCorrection, correction))
}

// beginStage chooses γ, T and h for the next stage, and gives them to every chain of the cluster.
func (c *cluster) beginStage(next stage) {
	for _, chain := range c.chains {
		if chain.sums.iterations > 0 {
			chain.previousPotential = chain.sums.meanPotential
		}
	}
	s := c.leader
	oldTarget := s.targetAcceptance()
	s.phase = next.phase
	s.Length = next.warmupLength
	shrinkage := warmup.WeakShrinkage
	if c.status >= stationary || s.phase == stepSizePhase {
		shrinkage = warmup.StrongShrinkage
	}
	s.Averager = warmup.NewDualAverager(s.Averager.Average()*warmup.StepFactor(s.targetAcceptance(), oldTarget), shrinkage)

	h := s.NominalStepSize(s.metricIsFinal())
	s.Steps = s.ChooseTrajectory(s.surrogate(h))
	if s.phase == stepSizePhase {
		s.FreezeTrajectory(float64(s.Steps), h)
	}
	s.Window = metricfit.NewWindow(s.Done, next.end, s.Options.Dim)
	s.sums = stageSums{}
	s.setNextIteration()
	c.copyLeader()
}

// finish sets the settings that the cluster's draws will use.
func (c *cluster) finish() {
	s := c.leader
	h := c.pooledStepSize()
	if !s.Options.StepSize.Fixed {
		s.KeepTime(h)
	}
	// A funnel is too unlike the surrogate for h to be trimmed by it.
	trim := s.Options.MayTrimStep() && !s.Refined && !s.limitedByPotential
	g := s.surrogate(h)
	if trim {
		s.Steps = g.StepsAfterTrimming(&s.Options, s.Steps)
	}
	s.Finish(g, trim)
	s.Window = metricfit.Window{} // There is no next meeting.
	c.copyLeader()
}

// surrogate returns the Gaussian on which γ and L are chosen, at step size h.
func (s *Scheme) surrogate(h float64) warmup.Surrogate {
	g := s.Surrogate(h, s.targetAcceptance())
	if s.Refined {
		// The narrow directions of such a target change their scale from point to point, so they cannot resonate.
		g.Smallest = g.Largest
	}
	return g
}
