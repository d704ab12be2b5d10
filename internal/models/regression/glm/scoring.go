package glm

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// maxScoringSteps is ample: a mode takes about ten steps, and under separation η gains one unit in each.
	maxScoringSteps = 200
	// settledDecrement is the squared length, in posterior sds, of a step that is not worth taking.
	settledDecrement = 1e-7
	// shortestStep is the fraction of a step below which it moves nothing in float64.
	shortestStep = 1e-18
	// maxAlternations bounds the turns between β and α. The mode only serves to start chains, so it need not be exact.
	maxAlternations = 20
)

// A scoring is a search for the mode of any family's posterior. It alternates between Fisher scoring for β, given α,
// and Newton's method for each log α, given the other parameters.
type scoring struct {
	*model
	beta, aux []float64
	// eta is the linear predictor at beta, and potential is the sum of the terms of Φ that depend on β.
	eta       []float64
	potential float64
	// step is the last step that was found for beta, and change is what that step would add to eta.
	step, change []float64
	// factor and auxRoots are as in an [approximation], at the last step. factor is nil until a step has been found.
	factor   triangle
	auxRoots []float64
	// rootWeights and auxGrad are scratch space.
	rootWeights, auxGrad []float64
}

// findModeByScoring finds a mode from the given x, or returns a [separation] if the posterior has none.
// If start is nil, the search begins at β = 0 in a family that has kernels, and otherwise at the default prior's centre β*.
func (m *model) findModeByScoring(start []float64) (localMode, error) {
	s := &scoring{
		model:       m,
		beta:        make([]float64, len(m.names)),
		aux:         slices.Clone(m.prior.auxStart),
		change:      make([]float64, m.NumRows()),
		auxRoots:    make([]float64, len(m.family.Auxiliary)),
		rootWeights: make([]float64, m.NumRows()),
		auxGrad:     make([]float64, len(m.family.Auxiliary)),
	}
	if start == nil && m.fastPath() == family.NoFastPath {
		start = m.prior.centre
	}
	n := copy(s.beta, start)
	exponentiate(s.aux, start[n:])
	s.eta = m.etaAt(s.beta)

	for range maxAlternations {
		s.fitCoefficients()
		moved := s.fitAuxiliary()
		if !moved {
			break
		}
	}
	if s.factor == nil {
		return localMode{}, errExtreme
	}
	found := localMode{approximation: approximation{mode: s.beta, factor: s.factor, auxRoots: s.auxRoots}}
	for _, value := range s.aux {
		found.mode = append(found.mode, math.Log(value))
	}
	found.potential = s.potential + m.prior.auxPotential(found.mode[len(m.names):])
	return found, m.checkSeparation(found.mode, s.step)
}

// fitCoefficients moves β to its mode, given α.
func (s *scoring) fitCoefficients() {
	s.potential = s.potentialAlong(s.beta, 0)
	for range maxScoringSteps {
		step, factor, decrement := s.scoringStep()
		if !allFinite(step) {
			return
		}
		s.step = step
		s.factor = factor
		if decrement < settledDecrement {
			return
		}
		moved := s.takeStep()
		if !moved {
			return
		}
	}
}

// scoringStep returns the step H⁻¹g, the factor R of H = RᵀR, and the decrement gᵀH⁻¹g.
// H is the information XᵀWX + P of (R8), and −g is the gradient of Φ by β.
func (s *scoring) scoringStep() (step []float64, factor triangle, decrement float64) {
	scores := s.change // That is free until takeStep fills it.
	for row, eta := range s.eta {
		slope, information := s.family.Gradient(s.y[row], eta, s.aux, s.auxGrad)
		scores[row] = -slope * s.weightOf(row)
		s.rootWeights[row] = math.Sqrt(information * s.weightOf(row))
	}
	factor = newTriangle(len(s.beta))
	factor.absorb(s.NumRows(), func(dst []float64, column, first int) {
		vec.Mul(dst, s.design.X[column][first:], s.rootWeights[first:])
	})
	theta := slices.Concat(s.beta, s.aux)
	s.prior.addCurvature(factor, theta)

	step = make([]float64, len(theta))
	s.prior.addGradient(step, theta)
	step = step[:len(s.beta)]
	for j, column := range s.design.X {
		step[j] = vec.Dot(column, scores) - step[j]
	}
	factor.solveTransposed(step)
	decrement = vec.Dot(step, step)
	factor.solve(step)
	return step, factor, decrement
}

// takeStep moves β by the largest of the step, its half, its quarter and so on that lowers the potential, if any does.
func (s *scoring) takeStep() (moved bool) {
	clear(s.change)
	s.design.Add(s.change, s.step, nil)
	for length := 1.0; length > shortestStep; length /= 2 {
		trial := slices.Clone(s.beta)
		vec.Axpy(trial, length, s.step)
		if potential := s.potentialAlong(trial, length); potential < s.potential {
			s.potential = potential
			s.beta = trial
			vec.Axpy(s.eta, length, s.change)
			return true
		}
	}
	return false
}

// potentialAlong returns the terms of Φ that depend on β, at a beta whose linear predictor is eta + length·change.
func (s *scoring) potentialAlong(beta []float64, length float64) float64 {
	sum := s.prior.potential(slices.Concat(beta, s.aux))
	for row, y := range s.y {
		sum += s.weightOf(row) * s.family.Potential(y, s.eta[row]+length*s.change[row], s.aux)
	}
	return sum
}

// fitAuxiliary moves each auxiliary parameter towards its mode, given the other parameters, and reports whether any had far to go.
func (s *scoring) fitAuxiliary() (moved bool) {
	for k, before := range s.aux {
		slope := func(value float64) float64 { return s.auxSlope(k, value) }
		s.aux[k], s.auxRoots[k] = findAuxiliaryMode(before, probeFor(s.prior.aux[k]), slope)
		moved = moved || s.aux[k] != before
	}
	return moved
}

// auxSlope returns the derivative of Φ by log αₖ, were αₖ at the given value.
func (s *scoring) auxSlope(k int, value float64) float64 {
	n := len(s.beta)
	theta := slices.Concat(s.beta, s.aux)
	theta[n+k] = value
	grad := make([]float64, len(theta))
	s.prior.addGradient(grad, theta)
	for row, y := range s.y {
		clear(s.auxGrad)
		s.family.Gradient(y, s.eta[row], theta[n:], s.auxGrad)
		grad[n+k] += s.weightOf(row) * s.auxGrad[k]
	}
	return s.prior.auxSlope(k, value, grad[n+k])
}
