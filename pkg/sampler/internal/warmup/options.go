// This file says what a user and a kernel ask of warm-up. See "Schemes" in docs/methods.md.

package warmup

import (
	"math"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
)

const (
	// MaxSteps bounds L, so that no setting makes one iteration endless.
	MaxSteps = 1_000_000
	// maxTunedSteps bounds the L that warm-up picks by itself. It is about the longest trajectory of Stan's NUTS.
	maxTunedSteps = 1024
)

// Options are a canonical sampler.Config as warm-up needs it. They never change.
type Options struct {
	Dim                    int
	Gamma, Steps, StepSize Setting
	// Time, if not 0, is a given trajectory length T, from which L = ⌊T/h⌋.
	Time float64
	// Acceptance, if not 0, is a given target acceptance.
	Acceptance float64
	Metric     metric.Kind
	// Tunes says that a setting or the metric is left to warm-up.
	Tunes bool
	// MayRefine says that warm-up decides whether steps are refined.
	MayRefine bool
	Rules     Rules
}

// A Setting is a number that the user has fixed, or a factor on the number that warm-up finds.
type Setting struct {
	Fixed bool
	// Value is the number or the factor. A factor of 0 stands for 1, so the zero Setting is left wholly to warm-up.
	Value float64
}

// Resolve returns the number to use, given the number that warm-up has found.
func (s Setting) Resolve(tuned float64) float64 {
	switch {
	case s.Fixed:
		return s.Value
	case s.Value == 0:
		return tuned
	default:
		return tuned * s.Value
	}
}

// Rules are a kernel's statement of how its settings are best chosen.
type Rules struct {
	Length LengthRule
	// TargetAcceptance, if not nil, takes the place of [DefaultTarget] and of every rise above it.
	TargetAcceptance func(gamma float64, steps int, h float64) float64
	// TrimsStep lets warm-up end by lowering h, so that a few whole steps do not overshoot the best T.
	TrimsStep bool
	// MeasuresJumps lets warm-up correct T by the distances that the chains really jump.
	MeasuresJumps bool
}

// A LengthRule is a way to choose L.
type LengthRule int

const (
	// MostEfficient takes the γ and L that maximise the efficiency of the slowest direction.
	MostEfficient LengthRule = iota
	// LargestScale makes T the target's largest standard deviation.
	LargestScale
	// SingleStep keeps L at 1.
	SingleStep
)

// MayTrimStep reports whether h may end below the value that meets the target acceptance.
// That needs a kernel that allows it, and a user who has left h, L and the target acceptance open.
func (o *Options) MayTrimStep() bool {
	return o.Rules.TrimsStep && !o.StepSize.Fixed && o.Steps == Setting{} && o.Time == 0 && o.Acceptance == 0
}

// mostSteps returns the limit on L: maxTunedSteps, unless the user asks for a time or a multiple of the tuned L.
func (o *Options) mostSteps() int {
	if o.Time != 0 {
		return MaxSteps
	}
	return clampSteps(o.Steps.Resolve(maxTunedSteps), MaxSteps)
}

// StepsIn returns ⌊T/h⌋, allowing for quotients such as 0.6/0.2 that round to just under a whole number.
func StepsIn(time, h float64) float64 {
	const rounding = 1e-12 // far above the error of one division, and far below 1/MaxSteps
	return math.Floor(time / h * (1 + rounding))
}

// clampSteps rounds a number of steps to a whole number from 1 to limit. NaN gives 1.
func clampSteps(steps float64, limit int) int {
	if math.IsNaN(steps) || steps <= 1 {
		return 1
	}
	return int(min(math.Round(steps), float64(limit)))
}
