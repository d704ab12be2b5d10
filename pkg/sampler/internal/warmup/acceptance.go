// This file says what acceptance the step size is tuned to. See "The step size" in docs/methods.md.

package warmup

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// DefaultTarget is the target acceptance where nothing calls for another. It lies between the
	// paper's 65%, which is best in the limit of many dimensions, and the 80% that suits Framingham.
	DefaultTarget = 0.76
	// highestTarget is as far as large errors raise the target acceptance. Beyond it h shrinks fast for little gain.
	highestTarget = 0.95
	// LargeError is an energy error that a Gaussian almost never gives at these acceptance rates.
	LargeError = 6
	// priorIterations are counted as if they had been made with no large error, so that one early error does not decide.
	priorIterations = 100
)

// AcceptanceStatistic returns the quantity by which h is tuned, equation (W9). It is the acceptance
// probability, discounted by the share of refined steps, since those are accepted at any h.
func (it Iteration) AcceptanceStatistic() float64 { return it.Acceptance * (1 - it.RefinedShare) }

// RaisedTarget returns a target acceptance that rises, at the given slope, with the rate of large errors. It is
// equation (W10). Large errors mean that part of the target is much stiffer than its bulk, and needs a smaller h.
func RaisedTarget(slope float64, largeErrors, iterations int) float64 {
	rise := slope * float64(largeErrors) / float64(iterations+priorIterations)
	return min(highestTarget, DefaultTarget+rise)
}

// StepFactor returns the factor on h that turns the present acceptance rate into the wanted one, by equation (W11).
func StepFactor(wanted, present float64) float64 {
	// Acceptance is about 2Ψ(−chᵖ). In the paper's limit p is 2, and for one step in few dimensions it is 3.
	const power = 2.5
	ratio := distuv.UnitNormal.Quantile(wanted/2) / distuv.UnitNormal.Quantile(present/2)
	return math.Pow(math.Abs(ratio), 1/power)
}
