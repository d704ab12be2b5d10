package sampler

import (
	"fmt"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// checkedCoordinates bounds the work of CheckGradient, which would otherwise grow with the square of the dimension.
	checkedCoordinates = 1000
	// slopeTolerance is the relative error allowed in a gradient. A gradient computed in float32 is well within it.
	slopeTolerance = 1e-3
	// potentialRounding is the relative error allowed in Φ: a few units in the last place.
	potentialRounding = 1e-15
	// usualStep is about the cube root of a float64's precision, which suits a central difference at unit scale.
	usualStep = 1e-5
)

// differenceSteps are tried in order, each further from usualStep.
var differenceSteps = [...]float64{usualStep, 1e-3, 1e-7, 1e-1, 1e-9, 1e1, 1e-11}

// CheckGradient compares the target's gradient at x with central differences of
// its potential, and returns an error that names the first coordinate on which
// they differ by more than 0.1%. It tries steps of many sizes, so the scale of a
// coordinate does not matter. Beyond 1000 dimensions it checks evenly spaced coordinates.
func CheckGradient(target Target, x []float64) error {
	if len(x) != target.Dim() {
		return fmt.Errorf("the point has %d coordinates and the target %d", len(x), target.Dim())
	}
	x = slices.Clone(x)
	grad := make([]float64, len(x))
	if err := target.Gradient(grad, x); err != nil {
		return fmt.Errorf("%w: %w", ErrBadPoint, err)
	}
	stride := (len(x)-1)/checkedCoordinates + 1
	for i := 0; i < len(x); i += stride {
		if slope, ok := matchSlope(target, x, i, grad[i]); !ok {
			return fmt.Errorf("the gradient does not match the potential: "+
				"at x[%d] = %.6g, Gradient gives %.6g and finite differences give %.6g", i, x[i], grad[i], slope)
		}
	}
	return nil
}

// matchSlope reports whether some step size along coordinate i gives the slope want.
// If none does, it returns the first finite slope that it found, or NaN.
func matchSlope(target Target, x []float64, i int, want float64) (found float64, ok bool) {
	found = math.NaN()
	for _, step := range differenceSteps {
		step *= max(1, math.Abs(x[i]))
		above := potentialWith(target, x, i, x[i]+step)
		below := potentialWith(target, x, i, x[i]-step)
		slope := (above - below) / (2 * step)
		if !vec.Finite(slope) {
			continue
		}
		if math.IsNaN(found) {
			found = slope
		}
		// The allowance for rounding stops growing below usualStep, or a small enough step would match any gradient.
		rounding := potentialRounding * math.Abs(above) / max(step, usualStep)
		if math.Abs(slope-want) <= slopeTolerance*math.Abs(want)+rounding {
			return slope, true
		}
	}
	return found, false
}

// potentialWith returns Φ at x with coordinate i set to value, or NaN if that is outside the support. It puts x back.
func potentialWith(target Target, x []float64, i int, value float64) float64 {
	original := x[i]
	x[i] = value
	potential, err := target.Potential(x)
	x[i] = original
	if err != nil {
		return math.NaN()
	}
	return potential
}
