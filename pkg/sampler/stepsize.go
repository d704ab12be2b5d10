package sampler

import "math"

// How strongly dual averaging holds h to where it began. Coarse tuning finds the
// order of magnitude. Fine tuning oscillates little, so that its average has
// the acceptance rate aimed at.
const (
	coarseCaution = 0.08
	fineCaution   = 0.2
	// steadyCaution is for chains that pool their acceptance, and so need do little more than hold h.
	steadyCaution = 1.0
)

const (
	// dampingIterations keep the first few iterations from throwing h far. They are Hoffman and Gelman's t₀.
	dampingIterations = 10
	// forgetting is their κ: the nth value of log h enters the average with weight n^−κ.
	forgetting = 0.75
	// maxLogStep keeps h and h² finite and above zero, even if every proposal is accepted or none is.
	maxLogStep = 200
)

// dualAverage tunes log h by Nesterov's dual averaging, as Hoffman and Gelman (2014) apply it.
type dualAverage struct {
	centre    float64 // the log h that tuning began at; their μ
	caution   float64 // their γ
	count     float64 // iterations observed
	shortfall float64 // the damped mean of the aim less the acceptance
	mean      float64 // the weighted average of log h
}

func newDualAverage(h, caution float64) dualAverage {
	return dualAverage{centre: math.Log(h), caution: caution, mean: math.Log(h)}
}

// observe takes the amount by which an iteration's acceptance fell short of the aim.
func (d *dualAverage) observe(shortfall float64) {
	d.count++
	d.shortfall += (shortfall - d.shortfall) / (d.count + dampingIterations)
	d.mean += (d.logStep() - d.mean) * math.Pow(d.count, -forgetting)
}

func (d *dualAverage) logStep() float64 {
	logStep := d.centre - math.Sqrt(d.count)/d.caution*d.shortfall
	return min(maxLogStep, max(-maxLogStep, logStep))
}

// current returns the h to try next.
func (d *dualAverage) current() float64 { return math.Exp(d.logStep()) }

// average returns the h to settle on.
func (d *dualAverage) average() float64 { return math.Exp(d.mean) }

// gentle reports whether h is only held near where it began, and so is about right in every iteration.
func (d *dualAverage) gentle() bool { return d.caution == steadyCaution }
