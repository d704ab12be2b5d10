package covariance

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
)

// An SD is the standard deviation τ of some group-level effects, with its prior and the map (M3) from its coordinate ξ:
//
//	τ = knee · sinh(rate · ramp(ξ)),    ramp(ξ) = ξΨ(ξ) + ψ(ξ),
//
// where Ψ and ψ are the standard normal distribution function and density.
//
// The data see τ² only added to the squared standard error of a level's effect, and knee is that standard error. Well
// above it, ξ is linear in log τ, and below it in τ. As τ goes to 0, ramp′ = Ψ falls as a normal tail does, so the
// posterior of ξ has a normal tail where that of log τ would have a long exponential one.
type SD struct {
	// Prior is the prior of τ, which is truncated at 0.
	Prior      distribution.Distribution
	knee, rate float64
}

// SetScale chooses the knee and the rate for a number of levels whose effects the data each measure with the given standard error.
func (s *SD) SetScale(standardError float64, levels int) {
	// Where τ is 0, the posterior of τ/standardError is about this wide for one level, and narrows as the fourth root of their number.
	const widthAtZero = 0.6
	s.knee = standardError
	s.rate = widthAtZero / math.Sqrt(math.Sqrt(float64(levels)))
}

// normalDensity returns ψ(ξ).
func normalDensity(xi float64) float64 { return math.Exp(-xi*xi/2) / (math.Sqrt2 * math.SqrtPi) }

// ramp returns ramp(ξ), a smooth version of max(ξ, 0), and its derivative Ψ(ξ).
func ramp(xi float64) (value, slope float64) {
	slope = math.Erfc(-xi/math.Sqrt2) / 2
	return xi*slope + normalDensity(xi), slope
}

// Value returns τ at the coordinate xi.
func (s *SD) Value(xi float64) float64 {
	ramped, _ := ramp(xi)
	return s.knee * math.Sinh(s.rate*ramped)
}

// Coordinate returns the ξ at which τ has the given value. It inverts the ramp by bisection.
func (s *SD) Coordinate(tau float64) float64 {
	// The ramp at lowest is 1e-199. The halvings leave less than a rounding error of any range.
	const lowest, halvings = -30, 70
	wanted := math.Asinh(tau/s.knee) / s.rate
	low, high := float64(lowest), wanted // ramp(ξ) > ξ, so ξ lies below wanted.
	for range halvings {
		middle := (low + high) / 2
		if ramped, _ := ramp(middle); ramped < wanted {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// potential returns the sd's term of (M9b): −log π(τ) − log dτ/dξ, up to a constant.
func (s *SD) potential(xi float64) float64 {
	ramped, rampSlope := ramp(xi)
	return s.Prior.Potential(s.knee*math.Sinh(s.rate*ramped)) - math.Log(math.Cosh(s.rate*ramped)*rampSlope)
}

// slope returns the derivative by ξ of potential plus some function of τ, whose derivative by log τ is byLogTau.
func (s *SD) slope(xi, byLogTau float64) float64 {
	ramped, rampSlope := ramp(xi)
	sinh := math.Sinh(s.rate * ramped)
	tau, tanh := s.knee*sinh, sinh/math.Hypot(1, sinh)
	// With t = rate·ramp(ξ), d log τ/dt is 1/tanh t, and d log cosh t/dt is tanh t.
	byT := (byLogTau+s.Prior.Slope(tau)*tau)/tanh - tanh
	return byT*s.rate*rampSlope - normalDensity(xi)/rampSlope
}
