package sampler

import "math"

// How strongly dual averaging holds h to where it began. Coarse tuning finds the
// order of magnitude. Fine tuning oscillates little, so that its average has
// the acceptance rate aimed at.
const (
	coarseCaution = 0.08
	fineCaution   = 0.2
)

// dualAverage tunes log h by Nesterov's dual averaging, as Hoffman and Gelman (2014) apply it.
type dualAverage struct {
	centre, caution        float64
	count, shortfall, mean float64
}

func newDualAverage(h, caution float64) dualAverage {
	return dualAverage{centre: math.Log(h), caution: caution, mean: math.Log(h)}
}

// observe takes the amount by which an iteration's acceptance fell short of the aim.
func (d *dualAverage) observe(shortfall float64) {
	d.count++
	d.shortfall += (shortfall - d.shortfall) / (d.count + 10)
	d.mean += (d.logStep() - d.mean) * math.Pow(d.count, -0.75)
}

func (d *dualAverage) logStep() float64 {
	return min(200, max(-200, d.centre-math.Sqrt(d.count)/d.caution*d.shortfall))
}

func (d *dualAverage) current() float64 { return math.Exp(d.logStep()) }
func (d *dualAverage) average() float64 { return math.Exp(d.mean) }
