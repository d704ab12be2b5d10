package sampler

import (
	"fmt"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// checkedCoordinates bounds the work of CheckGradient, which would otherwise grow with the square of the dimension.
const checkedCoordinates = 1000

// CheckGradient compares the target's gradient at x with central differences of
// its potential, and returns an error that names the first coordinate on which
// they differ by more than 0.1%. It tries steps of many sizes, so the scale of a
// coordinate does not matter. Beyond 1000 dimensions it checks evenly spaced coordinates.
func CheckGradient(target Target, x []float64) error {
	if len(x) != target.Dim() {
		return fmt.Errorf("the point has %d coordinates and the target %d", len(x), target.Dim())
	}
	x, grad := slices.Clone(x), make([]float64, len(x))
	if err := target.Gradient(grad, x); err != nil {
		return fmt.Errorf("%w: %w", ErrBadPoint, err)
	}
	for i := 0; i < len(x); i += (len(x)-1)/checkedCoordinates + 1 {
		if slope, ok := matchSlope(target, x, i, grad[i]); !ok {
			return fmt.Errorf("the gradient does not match the potential: at x[%d] = %.6g, Gradient gives %.6g and finite differences give %.6g",
				i, x[i], grad[i], slope)
		}
	}
	return nil
}

// matchSlope reports whether some step size reproduces want, and otherwise returns the first slope found.
func matchSlope(target Target, x []float64, i int, want float64) (found float64, ok bool) {
	centre := x[i]
	defer func() { x[i] = centre }()
	at := func(v float64) float64 {
		x[i] = v
		potential, err := target.Potential(x)
		if err != nil {
			return math.NaN()
		}
		return potential
	}
	found = math.NaN()
	for _, step := range []float64{1e-5, 1e-3, 1e-7, 1e-1, 1e-9, 1e1, 1e-11} {
		step *= max(1, math.Abs(centre))
		above, below := at(centre+step), at(centre-step)
		slope := (above - below) / (2 * step)
		if !vec.Finite(slope) {
			continue
		}
		if math.IsNaN(found) {
			found = slope
		}
		// A step so small that rounding swamps the slope may not vouch for it.
		rounding := 1e-15 * math.Abs(above) / max(step, 1e-5)
		if math.Abs(slope-want) <= 1e-3*math.Abs(want)+rounding {
			return slope, true
		}
	}
	return found, false
}
