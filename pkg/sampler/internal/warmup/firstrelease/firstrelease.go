// Package firstrelease is the first release's warm-up, in which each chain adapts alone.
//
// It is kept for runs that the first release began, and for chains of the Go API that do not share their
// warm-up. It must go on giving the same draws, so improvements belong in another scheme.
//
// See "The first release's warm-up" in docs/methods.md.
package firstrelease

import (
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
)

const (
	// diagonalUntil is the iteration up to which windows give only a diagonal metric: correlations need more draws.
	diagonalUntil = 30
	// targetSlope raises the target acceptance to its highest when one iteration in a hundred has a large error.
	targetSlope = 20
)

// A Scheme is a [warmup.Scheme] that estimates a metric at the end of each of a series of growing windows.
type Scheme struct {
	warmup.Adapter
	// largeErrors counts the energy errors above [warmup.LargeError] since the end of burn-in.
	largeErrors int
}

// New begins a warm-up at the given point.
func New(state *warmup.State, start warmup.Point) *Scheme {
	s := &Scheme{Adapter: warmup.NewAdapter(state, start, schedule(state.Length).windowEnd(0, 0))}
	s.setNextIteration()
	return s
}

// Resume returns the scheme that saved the record.
func Resume(state *warmup.State, record warmup.Record) *Scheme {
	return &Scheme{Adapter: warmup.Adapter{State: state, Estimates: record.Estimates}, largeErrors: record.LargeErrors}
}

// BeforeIteration does nothing.
func (*Scheme) BeforeIteration() int { return 0 }

// AfterIteration tunes the step size, and does whatever else the schedule has for this iteration.
func (s *Scheme) AfterIteration(it warmup.Iteration) {
	plan := schedule(s.Length)
	if s.Done > plan.burnInEnd() && it.EnergyError > warmup.LargeError {
		s.largeErrors++
	}
	if it.Gradients > 0 {
		s.Averager.Update(s.targetAcceptance() - it.AcceptanceStatistic())
		if it.Accepted && s.Done <= plan.metricEnd() {
			s.Window.Add(it.X, it.Grad, s.Done, metricfit.Capacity(s.Options.Metric, s.Options.Dim))
		}
	}
	if s.Done == s.Window.End {
		s.endWindow()
	}
	if s.Done == plan.trajectoryEnd() {
		g := s.surrogate()
		s.ChooseTrajectory(g)
		s.FreezeTrajectory(s.Time/g.StepSize, g.StepSize)
	}
	s.setNextIteration()
	if s.Done == s.Length {
		s.Finish(s.surrogate(), s.Options.MayTrimStep())
	}
}

// NextMeeting returns 0, as the chain waits for no other.
func (*Scheme) NextMeeting() int { return 0 }

// Record returns all of the scheme's memory.
func (s *Scheme) Record() warmup.Record {
	return warmup.Record{Estimates: s.Estimates, StepShare: 1, LargeErrors: s.largeErrors}
}

// Section returns no section.
func (*Scheme) Section() (string, func(*codec.Coder)) { return "", nil }

// endWindow estimates a new metric, γ and T, begins the next window, and restarts the tuning of h.
func (s *Scheme) endWindow() {
	if draws, enough := s.Window.Centre(s.Options.Dim); enough {
		s.fitMetric(draws)
		s.UpdateScales(draws)
	}
	plan := schedule(s.Length)
	s.Window = metricfit.NewWindow(s.Done, plan.windowEnd(s.Done, s.Window.End-s.Window.Start), s.Options.Dim)
	shrinkage := warmup.WeakShrinkage
	if s.Done >= plan.weakShrinkageEnd() {
		shrinkage = warmup.ModerateShrinkage
	}
	s.Averager = warmup.NewDualAverager(s.Averager.Average(), shrinkage)
	s.ChooseTrajectory(s.surrogate())
}

// fitMetric estimates the metric from the window that has ended, whose centred draws are given.
func (s *Scheme) fitMetric(draws metricfit.Draws) {
	switch kind := s.Options.Metric; {
	case kind == metric.Identity:
		// There is nothing to estimate.
	case kind == metric.Diagonal || s.Window.End <= diagonalUntil:
		metricfit.Diagonal(s.Metric, &s.Window)
	case kind == metric.Dense:
		metricfit.Dense(s.Metric, draws)
	default:
		metricfit.Diagonal(s.Metric, &s.Window)
		metricfit.LowRank(s.Metric, draws)
	}
	s.Metric.Precompute()
}

func (s *Scheme) metricIsFinal() bool { return s.Done >= schedule(s.Length).metricEnd() }

func (s *Scheme) surrogate() warmup.Surrogate {
	return s.Surrogate(s.NominalStepSize(s.metricIsFinal()), s.targetAcceptance())
}

// targetAcceptance returns the acceptance statistic that h is tuned to.
func (s *Scheme) targetAcceptance() float64 {
	burnIn := schedule(s.Length).burnInEnd()
	switch {
	case s.Done < burnIn:
		// Under a target near 1, h can rise only slowly, so its order of magnitude is found first.
		return warmup.DefaultTarget
	case s.Options.Acceptance != 0:
		return s.Options.Acceptance
	case s.Options.Rules.TargetAcceptance != nil:
		return s.Options.Rules.TargetAcceptance(s.Gamma, s.Steps, s.NominalStepSize(s.metricIsFinal()))
	}
	return warmup.RaisedTarget(targetSlope, s.largeErrors, s.Done-burnIn)
}

// setNextIteration sets h and L for the next iteration.
func (s *Scheme) setNextIteration() {
	h := s.SetStepSize(s.metricIsFinal())
	if s.Done >= schedule(s.Length).trajectoryEnd() {
		s.KeepTime(h)
	} else {
		s.SetCappedSteps(h, s.Done)
	}
}
