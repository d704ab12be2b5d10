// This file tunes the step size. See "The step size" in docs/methods.md.

package warmup

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// The values of the shrinkage κ₀ in equation (W8), which holds h near where tuning began. Hoffman and Gelman call it γ.
const (
	// WeakShrinkage lets h find its order of magnitude.
	WeakShrinkage = 0.08
	// ModerateShrinkage makes h oscillate little, so that its average has the target acceptance.
	ModerateShrinkage = 0.2
	// StrongShrinkage is for chains that pool their acceptance, and so need do little more than hold h.
	StrongShrinkage = 1.0
)

const (
	// dampingIterations keep the first few iterations from moving h far. They are Hoffman and Gelman's t₀.
	dampingIterations = 10
	// forgetting is their κ: the nth value of log h enters the average with weight n^−κ.
	forgetting = 0.75
	// maxLogStep keeps h and h² finite and above zero, even if every proposal is accepted or none is.
	maxLogStep = 200
)

// A DualAverager tunes log h by Nesterov's dual averaging, as Hoffman and Gelman (2014) apply it. It is equation (W8).
type DualAverager struct {
	centre     float64 // μ, the log h at which tuning began
	shrinkage  float64 // κ₀
	count      float64 // n, the iterations observed
	shortfall  float64 // Hₙ, the damped mean of the target acceptance less the acceptance statistic
	logAverage float64 // log h̄ₙ
}

// NewDualAverager begins tuning at step size h.
func NewDualAverager(h, shrinkage float64) DualAverager {
	return DualAverager{centre: math.Log(h), shrinkage: shrinkage, logAverage: math.Log(h)}
}

// Update takes the amount by which an iteration's acceptance statistic fell short of the target acceptance.
func (d *DualAverager) Update(shortfall float64) {
	d.count++
	d.shortfall += (shortfall - d.shortfall) / (d.count + dampingIterations)
	d.logAverage += (d.logStep() - d.logAverage) * math.Pow(d.count, -forgetting)
}

func (d *DualAverager) logStep() float64 {
	logStep := d.centre - math.Sqrt(d.count)/d.shrinkage*d.shortfall
	return min(maxLogStep, max(-maxLogStep, logStep))
}

// Current returns hₙ, the step size to try next.
func (d *DualAverager) Current() float64 { return math.Exp(d.logStep()) }

// Average returns h̄ₙ, the step size to end with.
func (d *DualAverager) Average() float64 { return math.Exp(d.logAverage) }

// LogAverage returns log h̄ₙ.
func (d *DualAverager) LogAverage() float64 { return d.logAverage }

// StronglyShrunk reports whether h is held near where it began, and so is about right in every iteration.
func (d *DualAverager) StronglyShrunk() bool { return d.shrinkage == StrongShrinkage }

func (d *DualAverager) code(c *codec.Coder) {
	c.Float(&d.centre, &d.shrinkage, &d.count, &d.shortfall, &d.logAverage)
}
