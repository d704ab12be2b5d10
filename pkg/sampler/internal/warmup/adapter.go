// This file turns estimates into settings. See "Friction and trajectory length" in docs/methods.md.

package warmup

import (
	"math"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
)

// Estimates are what a scheme has estimated so far: h, the draws for the next metric, σ_min and σ_max, and T.
type Estimates struct {
	// Averager tunes the step size.
	Averager DualAverager
	// Window collects the draws for the next metric.
	Window metricfit.Window
	Scales metricfit.Scales
	// Time is the trajectory length T. L follows it as h changes.
	Time float64
}

// An Adapter has the operations from which a scheme that tunes settings is built. The scheme decides when each is applied.
type Adapter struct {
	*State
	Estimates
}

// NewAdapter gives the state its first metric, γ and T, from the gradient at the start. The first window ends at windowEnd.
func NewAdapter(state *State, start Point, windowEnd int) Adapter {
	a := Adapter{State: state}
	if a.Options.Metric != metric.Identity {
		metricfit.FromGradient(a.Metric, start.Grad)
	}
	a.ResetGuesses()
	a.Window = metricfit.NewWindow(0, windowEnd, a.Options.Dim)
	a.Steps = a.ChooseTrajectory(a.Surrogate(a.Averager.Average(), DefaultTarget))
	return a
}

// ResetGuesses sets the scales and the step size to values that suit a target that the metric has roughly whitened.
func (a *Adapter) ResetGuesses() {
	const smallest, largest, stepSize = 0.5, 1, 0.2
	a.Scales = metricfit.Scales{Smallest: smallest, Largest: largest}
	a.Averager = NewDualAverager(stepSize, WeakShrinkage)
}

// UpdateScales measures the target's scales under the metric. If the draws give no estimate, the old scales stay.
func (a *Adapter) UpdateScales(draws metricfit.Draws) {
	if scales, ok := metricfit.MeasureScales(a.Metric, draws); ok {
		a.Scales = scales
	}
}

// NominalStepSize returns the best present estimate of the h that the draws will use, before the user's factor.
// Until the metric is final even a fixed h is tuned, since its meaning depends on the metric.
func (a *Adapter) NominalStepSize(metricIsFinal bool) float64 {
	if a.Options.StepSize.Fixed && metricIsFinal {
		return a.Options.StepSize.Value
	}
	return a.Averager.Average()
}

// SetStepSize sets h for the next iteration, and returns the [Adapter.NominalStepSize].
func (a *Adapter) SetStepSize(metricIsFinal bool) (nominal float64) {
	nominal = a.NominalStepSize(metricIsFinal)
	a.StepSize = a.Averager.Current()
	if a.Options.StepSize.Fixed && metricIsFinal {
		a.StepSize = nominal
	}
	return nominal
}

// Surrogate returns the Gaussian of the measured scales that has the given acceptance at step size h.
func (a *Adapter) Surrogate(h, acceptance float64) Surrogate {
	return Surrogate{Scales: a.Scales, StepSize: h, Acceptance: acceptance}
}

// ChooseTrajectory sets the γ and T that are best for the surrogate, and returns the L that gives that T.
func (a *Adapter) ChooseTrajectory(g Surrogate) (steps int) {
	a.Gamma, steps = g.bestTrajectory(&a.Options)
	a.Time = float64(steps) * g.StepSize
	return steps
}

// FreezeTrajectory applies the user's factors to γ and to the tuned number of steps, and sets T to match at step size h.
func (a *Adapter) FreezeTrajectory(steps, h float64) {
	a.Gamma = a.Options.Gamma.Resolve(a.Gamma)
	a.Steps = clampSteps(a.Options.Steps.Resolve(steps), MaxSteps)
	a.Time = float64(a.Steps) * h
}

// SetCappedSteps sets L to T/h, unless the user has fixed it. L is at most firstCap + extra, and at most maxTunedSteps.
func (a *Adapter) SetCappedSteps(h float64, extra int) {
	// firstCap is low because long trajectories are wasted under a poor metric.
	const firstCap = 8
	switch {
	case a.Options.Steps.Fixed:
	case a.Options.Rules.Length == SingleStep && a.Options.Time == 0:
		a.Steps = 1
	default:
		a.Steps = clampSteps(a.Time/h, min(maxTunedSteps, firstCap+extra))
	}
}

// KeepTime changes a frozen L if it no longer gives T at step size h, unless the user has fixed it.
// Acceptance peaks where a trajectory resonates, so with a constant L the step size could drift to such a peak.
func (a *Adapter) KeepTime(h float64) {
	// T must be off by both more than stepSlack steps and one part in stepsPerSlack.
	const stepSlack, stepsPerSlack = 0.75, 10
	if a.Options.Steps.Fixed || a.Options.Rules.Length == SingleStep {
		return
	}
	steps := a.Time / h
	drift := math.Abs(steps - float64(a.Steps))
	if drift > max(stepSlack, steps/stepsPerSlack) {
		a.Steps = clampSteps(steps, a.Options.mostSteps())
	}
}

// Finish sets the settings of the draws, given the surrogate at the tuned h. If trim is true, it may lower h and choose γ anew.
func (a *Adapter) Finish(g Surrogate, trim bool) {
	h := g.StepSize
	if trim {
		var gamma float64
		gamma, h, _ = g.trim(&a.Options, a.Steps)
		a.Gamma = a.Options.Gamma.Resolve(gamma)
	}
	a.StepSize = a.Options.StepSize.Resolve(h)
	if a.Options.Time != 0 {
		a.Steps = clampSteps(StepsIn(a.Options.Time, a.StepSize), MaxSteps)
	}
}
