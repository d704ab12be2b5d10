package glm

import (
	"fmt"
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file finds and checks the modes of a family's own parameters.

// ownProbe returns the distance, in the logarithm, over which the curvature of own parameter k is measured.
func (p *Problem) ownProbe(k int) float64 {
	// A narrow law is probed within shareOfWidth of its scale.
	const usual, shareOfWidth = 0.01, 0.1
	if l := p.prior.own[k]; l.Location > 0 {
		return min(usual, shareOfWidth*l.Scale/l.Location)
	}
	return usual
}

// fitOwnParameter returns the mode of own parameter k that is nearest to a value, and sets its ownFactor.
// slope is the derivative of Φ by its logarithm.
func (p *Problem) fitOwnParameter(k int, value float64, slope func(value float64) float64) float64 {
	const (
		// longestStep keeps Newton's method safe where the potential is far from quadratic.
		longestStep = 1
		// leastCurvature keeps starts within a factor of ten or so where the data say little.
		leastCurvature = 1
		// nearEnough, in posterior sds, is well within the spread of the starts.
		nearEnough = 0.1
	)
	probe := p.ownProbe(k)
	// The mode lies between these logarithms. Halving between them takes over where Newton's step would leave.
	lowest, highest := math.Inf(-1), math.Inf(1)
	for range maxScoringSteps {
		above, below := slope(value*math.Exp(probe)), slope(value*math.Exp(-probe))
		curvature := max((above-below)/(2*probe), leastCurvature)
		step := min(max(-(above+below)/2/curvature, -longestStep), longestStep)
		if !vec.Finite(step) {
			p.ownFactor[k] = math.Sqrt(leastCurvature)
			break
		}
		p.ownFactor[k] = math.Sqrt(curvature)
		if math.Abs(step)*p.ownFactor[k] < nearEnough {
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
	return value
}

// checkRowsForOwn refuses a flat prior on everything, where the coefficients leave nothing to tell the spread by.
func (p *Problem) checkRowsForOwn() error {
	for k, own := range p.positiveParameters() {
		if p.prior.flat() && p.prior.own[k].Flat() && p.spareRows() < 2 {
			return fmt.Errorf("%g rows are too few for %d coefficients and %s, %s", p.total, len(p.names), own.Name, useProperPrior)
		}
	}
	return nil
}

// checkCollapse refuses a search that has run off after rows that can be fitted exactly, where the density has no bound.
func (p *Problem) checkCollapse() error {
	// furthestFactor from its typical value leaves a scale or a precision only rounding to describe.
	const furthestFactor = 1e13
	for k, own := range p.positiveParameters() {
		distance := math.Abs(p.mode[len(p.names)+k] - math.Log(p.prior.ownGuesses[k]))
		if usable := distance < math.Log(furthestFactor); !usable && own.MayBeFlat {
			return fmt.Errorf("so many rows can be fitted exactly that the posterior of %s is improper: "+
				"is the response among the predictors, or does it mostly have one value?", own.Name)
		}
	}
	return nil
}
