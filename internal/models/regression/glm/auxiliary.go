package glm

import (
	"fmt"
	"math"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file finds and checks the modes of a family's auxiliary parameters.

// probeFor returns the distance in log α over which to measure the curvature of Φ, for a parameter that has the given prior.
func probeFor(prior distribution.Distribution) float64 {
	// The usual probe is small against a posterior sd. A narrow prior is probed within shareOfWidth of its scale.
	const usual, shareOfWidth = 0.01, 0.1
	if prior.Location > 0 {
		return min(usual, shareOfWidth*prior.Scale/prior.Location)
	}
	return usual
}

// findAuxiliaryMode finds the mode of one auxiliary parameter α by Newton's method in log α, from the given value.
// slope returns ∂Φ/∂log α at a value of α. The root is that of the curvature of Φ at the mode.
func findAuxiliaryMode(value, probe float64, slope func(value float64) float64) (mode, root float64) {
	const (
		// longestStep keeps Newton's method safe where the potential is far from quadratic.
		longestStep = 1
		// leastCurvature keeps starts within a factor of ten or so where the data say little.
		leastCurvature = 1
		// nearEnough, in posterior sds, is well within the spread of the starts.
		nearEnough = 0.1
	)
	// The mode lies between these logarithms. Bisection takes over where Newton's step would leave them.
	lowest, highest := math.Inf(-1), math.Inf(1)
	for range maxScoringSteps {
		above, below := slope(value*math.Exp(probe)), slope(value*math.Exp(-probe))
		curvature := max((above-below)/(2*probe), leastCurvature)
		step := min(max(-(above+below)/2/curvature, -longestStep), longestStep)
		if !vec.Finite(step) {
			return value, math.Sqrt(leastCurvature)
		}
		root = math.Sqrt(curvature)
		if math.Abs(step)*root < nearEnough {
			break
		}
		here := math.Log(value)
		if step > 0 {
			lowest = here
		} else {
			highest = here
		}
		next := here + step
		if next <= lowest || next >= highest {
			next = (lowest + highest) / 2
		}
		value = math.Exp(next)
	}
	return value, root
}

// checkRowsForAuxiliary refuses a flat prior on every parameter, if too few residual degrees of freedom are left to bound a scale.
func (m *model) checkRowsForAuxiliary() error {
	for k, parameter := range m.reportedAuxiliary() {
		if m.prior.flat() && m.prior.aux[k].Flat() && m.residualDF() < 2 {
			return fmt.Errorf("%g rows are too few for %d coefficients and %s, %s", m.total, len(m.names), parameter.Name, useProperPrior)
		}
	}
	return nil
}

// checkCollapse refuses a mode at which a scale has gone to 0 or a precision to infinity. That happens where many rows can
// be fitted exactly, and the density then has no bound. For least squares, [model.checkResiduals] has already ruled it out.
func (m *model) checkCollapse(mode []float64) error {
	// furthestFactor from its typical value leaves a scale or a precision only rounding to describe.
	const furthestFactor = 1e13
	if m.fastPath() == family.LeastSquares {
		return nil
	}
	for k, parameter := range m.reportedAuxiliary() {
		distance := math.Abs(mode[len(m.names)+k] - math.Log(m.prior.auxStart[k]))
		if usable := distance < math.Log(furthestFactor); !usable && parameter.MayBeFlat {
			return fmt.Errorf("so many rows can be fitted exactly that the posterior of %s is improper: "+
				"is the response among the predictors, or does it mostly have one value?", parameter.Name)
		}
	}
	return nil
}
