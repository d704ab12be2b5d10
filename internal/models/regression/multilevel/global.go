package multilevel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file minimises Φ over the global parameters at z = 0. Each unit's effects are then at their conditional mean, and
// (M9d) has the log determinant of their conditional precision. So Φ is Laplace's approximation to the potential of the
// global parameters, with the effects integrated out. The target's S must be the identity.

const (
	// shortestStep is the fraction of a step below which a line search gives up.
	shortestStep = 1e-9
	// negligibleRise of Φ is rounding, which must not make a line search refuse the step from a point that is already the mode.
	negligibleRise = 1e-6
)

// A globalFit is a normal approximation to the posterior of the global parameters: its mode, and S such that SSᵀ is its covariance.
type globalFit struct {
	mode  []float64
	scale matrix
}

// coordinatesOf returns the x that has the given global parameters, and z = 0.
func (t *target) coordinatesOf(global []float64) []float64 {
	x := make([]float64, t.Dim())
	floats.SubTo(x[:len(global)], global, t.reparameterisation.centre)
	return x
}

func (t *target) globalGradient(global []float64) []float64 {
	grad := make([]float64, t.Dim())
	_ = t.Gradient(grad, t.coordinatesOf(global)) // It fails only by giving numbers that are not finite.
	return slices.Clone(grad[:len(global)])
}

func (t *target) globalPotential(global []float64) float64 {
	potential, _ := t.Potential(t.coordinatesOf(global))
	return potential
}

// fitGlobal moves the global parameters from the target's centre towards their mode, by Newton's method with the curvature at that centre.
func fitGlobal(t *target) (globalFit, error) {
	const (
		// mostSteps, and longestStep in any log α or ξ, keep the parameters where the reparameterisation is still roughly right.
		mostSteps, longestStep = 6, 1.5
		// nearEnough is the squared length, in posterior sds, of a step that is not worth taking.
		nearEnough = 0.01
	)
	mode := slices.Clone(t.reparameterisation.centre)
	scale, err := t.globalScale(mode)
	if err != nil {
		return globalFit{}, err
	}
	whitened := make([]float64, len(mode))
	for range mostSteps {
		scale.setTransposedTimes(whitened, t.globalGradient(mode))
		if vec.Dot(whitened, whitened) < nearEnough {
			break
		}
		step := make([]float64, len(mode))
		scale.addTimes(step, whitened)
		here := t.globalPotential(mode)
		longest := floats.Norm(step[t.reparameterisation.NumCoefficients():], math.Inf(1))
		for length := min(1, longestStep/longest); length > shortestStep; length /= 2 {
			trial := floats.AddScaledTo(make([]float64, len(step)), mode, -length, step)
			if t.globalPotential(trial) < here {
				mode = trial
				break
			}
		}
	}
	return globalFit{mode: mode, scale: scale}, nil
}

// globalScale measures the curvature of Φ by finite differences, and returns S such that SSᵀ is the inverse of that curvature plus a ridge.
func (t *target) globalScale(global []float64) (matrix, error) {
	const (
		// nudge is small against any coordinate's posterior sd, and large against rounding.
		nudge = 1e-5
		// leastCurvature keeps starts within reach where the mode is flat.
		leastCurvature = 0.05
	)
	n := len(global)
	here := t.globalGradient(global)
	curvature := mat.NewSymDense(n, nil)
	for j := range global {
		nudged := slices.Clone(global)
		nudged[j] += nudge
		for i, slope := range t.globalGradient(nudged)[:j+1] {
			curvature.SetSym(i, j, (slope-here[i])/nudge)
		}
	}
	if !vec.Finite(mat.Sum(curvature)) {
		return nil, effects.ErrSingular
	}
	// Away from the mode the curvature need not be positive definite. Ever larger ridges are added until it is, and then one more.
	addRidge := func(ridge float64) {
		for j := range n {
			curvature.SetSym(j, j, curvature.At(j, j)+ridge)
		}
	}
	var factor mat.Cholesky
	ridge := leastCurvature
	for ; !factor.Factorize(curvature); ridge *= 2 {
		addRidge(ridge)
	}
	addRidge(ridge)
	factor.Factorize(curvature)
	var scale mat.TriDense
	_ = scale.InverseTri(factor.RawU()) // It complains only of a large condition number.
	return matrixOf(&scale), nil
}
