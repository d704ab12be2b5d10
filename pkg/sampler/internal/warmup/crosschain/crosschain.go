// Package crosschain is the shared warm-up, in which several chains pool their adaptation.
//
// The chains run in stages, and stop at the same iterations for a meeting. Within a stage a chain tunes only its
// step size, and collects statistics. [Meet] pools those, and sets the metric and the settings for the next stage.
//
// See "The shared warm-up" in docs/methods.md. This file is one chain's part within a stage.
package crosschain

import (
	"math"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/modes"
)

// FirstMeeting is early, so that the modes that the searches have found are used before any metric is estimated.
const FirstMeeting = 10

const (
	// funnelTarget is the target acceptance in a shallow funnel, in whose neck chains stick at the default.
	// It lies amid the values that served three centred hierarchical models about equally, which were 0.8 to 0.92.
	funnelTarget = 0.86
	// targetSlope is how fast the rate of large errors raises the target acceptance. It is less than the
	// first release's, because this scheme can turn to refined steps.
	targetSlope = 8
)

// Sharing is sampler.Sharing, which describes the fields.
type Sharing struct {
	Chains   int
	Group    int
	Auto     bool
	Searches [][]float64
}

// A Scheme is the [warmup.Scheme] of one of the chains. Its window covers the present stage, and ends at the next meeting.
type Scheme struct {
	warmup.Adapter
	chain   warmup.Chain
	sharing Sharing
	phase   phase
	// sums covers this chain in the present stage.
	sums stageSums
	// modes are what this chain's searches found. The first meeting uses and clears them.
	modes []modes.Mode
	// previousPotential is the chain's mean Φ in the stage before, or +Inf if the chain has since been moved.
	previousPotential float64
	// pooledErrors covers all the chains in all the stages so far.
	pooledErrors errorCounts
	// limitedByPotential says that the slowest coordinate is slow because Φ is, as in a funnel. See correctForJumps.
	limitedByPotential bool

	// from is the position and Φ at which the present iteration began. It is not saved.
	from warmup.Point
}

// New begins a chain's warm-up at its current position.
func New(state *warmup.State, chain warmup.Chain, sharing Sharing) *Scheme {
	s := &Scheme{
		Adapter:           warmup.NewAdapter(state, chain.Current(), FirstMeeting),
		chain:             chain,
		sharing:           sharing,
		previousPotential: math.Inf(1),
	}
	s.setNextIteration()
	return s
}

// NextMeeting returns the iteration at which the present stage ends, or 0 after the last meeting.
func (s *Scheme) NextMeeting() int { return s.Window.End }

// BeforeIteration searches for modes before the first iteration. If the chain is
// stepped past a meeting, it holds that meeting alone, and warm-up then takes its whole length.
func (s *Scheme) BeforeIteration() (gradients int) {
	if s.Done == s.NextMeeting() {
		s.sharing.Auto = false
		Meet([]*Scheme{s})
		s.chain.Refresh()
	}
	if len(s.sharing.Searches) > 0 {
		s.modes, gradients = modes.Search(s.chain, s.sharing.Searches)
		s.sharing.Searches = nil
	}
	current := s.chain.Current()
	s.from.X = append(s.from.X[:0], current.X...)
	s.from.Potential = current.Potential
	return gradients
}

// AfterIteration adds the iteration to the stage's statistics, and tunes the step size.
func (s *Scheme) AfterIteration(it warmup.Iteration) {
	s.sums.add(s.from, it, s.StepSize)
	if it.Gradients == 0 {
		return
	}
	s.Averager.Update(s.targetAcceptance() - it.AcceptanceStatistic())
	if it.Accepted {
		s.Window.Add(it.X, it.Grad, s.Done, s.drawsToKeep())
	}
	s.setNextIteration()
}

// drawsToKeep returns how many draws this chain's window stores: its share of those that the next meeting can use.
func (s *Scheme) drawsToKeep() int {
	const (
		// Every draw travels to the meeting and is stored on the way. A meeting uses as many as pooledWindows chains
		// would each keep alone, but no more than drawsPerDim for each dimension, or leastLimit if that is more.
		pooledWindows, drawsPerDim, leastLimit = 4, 20, 480
		// ownDraws are enough to show the width of the region that one chain is in.
		ownDraws = 8
	)
	if s.phase == stepSizePhase {
		return 0
	}
	alone := metricfit.Capacity(s.Options.Metric, s.Options.Dim)
	pooled := min(pooledWindows*alone, max(leastLimit, drawsPerDim*s.Options.Dim))
	return max(ownDraws, min(alone, pooled/s.sharing.Chains))
}

func (s *Scheme) metricIsFinal() bool { return s.phase != metricPhase }

// targetAcceptance returns the acceptance statistic that h is tuned to. The user's target and equation (W10) wait until the
// metric is final. Under a high target a chain would avoid the errors that reveal a funnel, and still not enter the funnel's neck.
func (s *Scheme) targetAcceptance() float64 {
	switch {
	case s.Options.Acceptance != 0 && s.metricIsFinal():
		return s.Options.Acceptance
	case s.Options.Rules.TargetAcceptance != nil:
		return s.Options.Rules.TargetAcceptance(s.Gamma, s.Steps, s.Averager.Average())
	case s.limitedByPotential && s.phase == stepSizePhase:
		return funnelTarget
	case !s.metricIsFinal() || s.Refined:
		return warmup.DefaultTarget
	default:
		return warmup.RaisedTarget(targetSlope, s.pooledErrors.large, s.pooledErrors.iterations)
	}
}

// setNextIteration sets h for the next iteration, and L so as to keep T.
func (s *Scheme) setNextIteration() {
	// Until the chains are stationary, the cap on L rises by only one step in so many iterations. Chains
	// overestimate σ_max during burn-in, and following that estimate cost several times the gradients.
	const iterationsPerStep = 16
	h := s.SetStepSize(s.metricIsFinal())
	switch {
	case s.phase == stepSizePhase:
		s.KeepTime(h)
	case s.Averager.StronglyShrunk():
		s.SetCappedSteps(h, s.Done)
	default:
		s.SetCappedSteps(h, s.Done/iterationsPerStep)
	}
}
