package covariance

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/models/regression/law"
)

// An SD is a standard deviation τ, with its prior and the map from its coordinate y:
//
//	τ = knee · sinh(bend · ramp(y)),    ramp(y) = y·Φ(y) + φ(y).
//
// The data see τ² only added to a level's noise. So well above the noise, the map is a logarithm, and below it is
// linear. Near 0 the ramp's slope falls as a normal tail does, where a logarithm would leave a long exponential one.
type SD struct {
	Law        law.Law
	knee, bend float64
}

// Suit fits the map to so many levels, whose effects are each measured with the given noise.
func (s *SD) Suit(noise float64, levels int) {
	// Where τ is 0, the posterior of τ/noise is about this wide for one level, and narrows as the fourth root of their number.
	const widthAtZero = 0.6
	s.knee = noise
	s.bend = widthAtZero / math.Sqrt(math.Sqrt(float64(levels)))
}

func normalDensity(y float64) float64 { return math.Exp(-y*y/2) / (math.Sqrt2 * math.SqrtPi) }

// ramp also returns its own slope.
func ramp(y float64) (value, slope float64) {
	slope = math.Erfc(-y/math.Sqrt2) / 2
	return y*slope + normalDensity(y), slope
}

// Value returns τ.
func (s *SD) Value(y float64) float64 {
	rise, _ := ramp(y)
	return s.knee * math.Sinh(s.bend*rise)
}

// Coordinate is the inverse of Value.
func (s *SD) Coordinate(sd float64) float64 {
	// The ramp at lowest is 1e-199. The halvings leave less than a rounding error of any range.
	const lowest, halvings = -30, 70
	wanted := math.Asinh(sd/s.knee) / s.bend
	low, high := float64(lowest), wanted // the ramp lies above y
	for range halvings {
		middle := (low + high) / 2
		if rise, _ := ramp(middle); rise < wanted {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// potential returns the negative log prior of y.
func (s *SD) potential(y float64) float64 {
	rise, slope := ramp(y)
	return s.Law.Potential(s.knee*math.Sinh(s.bend*rise)) - math.Log(math.Cosh(s.bend*rise)*slope)
}

// slope returns the derivative of potential plus a function whose derivative by log τ is given.
func (s *SD) slope(y, byLogarithm float64) float64 {
	rise, slope := ramp(y)
	sinh := math.Sinh(s.bend * rise)
	sd, tanh := s.knee*sinh, sinh/math.Hypot(1, sinh)
	byAngle := (byLogarithm+s.Law.Slope(sd)*sd)/tanh - tanh
	return byAngle*s.bend*slope - normalDensity(y)/slope
}
