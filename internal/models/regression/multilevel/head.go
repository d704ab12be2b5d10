package multilevel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// shortestStep is the fraction of a step below which it is given up.
	shortestStep = 1e-9
	// negligibleRise of Φ is rounding, which must not refuse the step from a point that is already the mode.
	negligibleRise = 1e-6
)

// A headFit is a normal approximation to the posterior of the head: its mode, and S such that SSᵀ is its covariance.
type headFit struct {
	mode  []float64
	shape columns
}

func (h headFit) sd(j int) (sd float64) {
	for _, column := range h.shape {
		sd = math.Hypot(sd, column[j])
	}
	return sd
}

func identity(n int) columns {
	m := make(columns, n)
	for j := range m {
		m[j] = make([]float64, n)
		m[j][j] = 1
	}
	return m
}

// atOrigin returns the x that has the given head, and 0 for every effect's coordinate, in a frame whose head has no shape.
func (t *target) atOrigin(head []float64) []float64 {
	x := make([]float64, t.Dim())
	floats.SubTo(x[:len(head)], head, t.frame.centre)
	return x
}

func (t *target) headGradient(head []float64) []float64 {
	grad := make([]float64, t.Dim())
	_ = t.Gradient(grad, t.atOrigin(head)) // It has no errors but numbers that are not finite.
	return slices.Clone(grad[:len(head)])
}

func (t *target) headPotential(head []float64) float64 {
	potential, _ := t.Potential(t.atOrigin(head))
	return potential
}

// fitHead moves the head towards its mode, by Newton's method with the curvature at the frame's centre.
func fitHead(t *target) (headFit, error) {
	const (
		// mostSteps and longestStep keep the head where the frame is still roughly right.
		mostSteps, longestStep = 6, 1.5
		// nearEnough is the squared length, in posterior sds, of a step that is not worth taking.
		nearEnough = 0.01
	)
	fit := headFit{mode: slices.Clone(t.frame.centre)}
	var err error
	fit.shape, err = t.headShape(fit.mode)
	if err != nil {
		return headFit{}, err
	}
	whitened := make([]float64, len(fit.mode))
	for range mostSteps {
		fit.shape.setTransposed(whitened, t.headGradient(fit.mode))
		if vec.Dot(whitened, whitened) < nearEnough {
			break
		}
		step := make([]float64, len(fit.mode))
		fit.shape.addTimes(step, whitened)
		here := t.headPotential(fit.mode)
		longest := floats.Norm(step[t.frame.Coefficients():], math.Inf(1))
		for length := min(1, longestStep/longest); length > shortestStep; length /= 2 {
			trial := floats.AddScaledTo(make([]float64, len(step)), fit.mode, -length, step)
			if t.headPotential(trial) < here {
				fit.mode = trial
				break
			}
		}
	}
	return fit, nil
}

// headShape measures the curvature of Φ at a head, and returns the shape of a normal law that has as much or more.
func (t *target) headShape(head []float64) (columns, error) {
	const (
		// nudge is small against any coordinate's posterior sd, and large against rounding.
		nudge = 1e-5
		// leastCurvature keeps starts within reach where the mode is flat.
		leastCurvature = 0.05
	)
	n := len(head)
	here := t.headGradient(head)
	curvature := mat.NewSymDense(n, nil)
	for j := range head {
		nudged := slices.Clone(head)
		nudged[j] += nudge
		for i, slope := range t.headGradient(nudged)[:j+1] {
			curvature.SetSym(i, j, (slope-here[i])/nudge)
		}
	}
	if !vec.Finite(mat.Sum(curvature)) {
		return nil, effects.ErrSingular
	}
	// Away from the mode the curvature need not be positive. Ever more is added until it is, with room to spare.
	raise := func(by float64) {
		for j := range n {
			curvature.SetSym(j, j, curvature.At(j, j)+by)
		}
	}
	var factor mat.Cholesky
	ridge := leastCurvature
	for ; !factor.Factorize(curvature); ridge *= 2 {
		raise(ridge)
	}
	raise(ridge)
	factor.Factorize(curvature)
	var shape mat.TriDense
	_ = shape.InverseTri(factor.RawU()) // It complains only of a large condition number.
	return columnsOf(&shape), nil
}
