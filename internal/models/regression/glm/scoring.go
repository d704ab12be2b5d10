package glm

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// maxScoringSteps is ample: a mode takes about ten, and separation gains one unit of η in each.
	maxScoringSteps = 200
	// settledDecrement is the squared length, in posterior sds, of a step that is not worth taking.
	settledDecrement = 1e-7
	// shortestStep is the fraction of a step below which it moves nothing in float64.
	shortestStep = 1e-18
	// maxAlternations bounds the turns between β and the family's own parameters. The mode only serves to start chains.
	maxAlternations = 20
)

// A search finds the mode of any family's posterior by Fisher scoring.
type search struct {
	*Problem
	beta, own []float64
	// eta is the linear predictor at beta, and value the potential there.
	eta   []float64
	value float64
	// step is the last step found for beta, and change what it would add to eta.
	step, change []float64
	// Scratch space.
	roots, ownGrad []float64
}

// fitByScoring finds a mode, from a start or, if that is nil, from β = 0 or from its typical value. Or it shows that there is none.
func (p *Problem) fitByScoring(start []float64) error {
	s := &search{
		Problem: p,
		beta:    make([]float64, len(p.names)),
		own:     slices.Clone(p.prior.ownGuesses),
		eta:     make([]float64, p.rows),
		change:  make([]float64, p.rows),
		roots:   make([]float64, p.rows),
		ownGrad: make([]float64, len(p.family.Parameters)),
	}
	copy(s.eta, p.offset)
	if start == nil && p.fastPath() == family.NoFastPath {
		start = p.typical
	}
	if start != nil {
		n := copy(s.beta, start)
		exponentiate(s.own, start[n:])
		for j, column := range p.columns {
			vec.Axpy(s.eta, s.beta[j], column)
		}
	}
	p.ownFactor = make([]float64, len(s.own))
	for range maxAlternations {
		s.fitCoefficients()
		moved := s.fitOwnParameters()
		if !moved {
			break
		}
	}
	if p.factor == nil {
		return errExtreme
	}
	p.mode = s.beta
	for _, own := range s.own {
		p.mode = append(p.mode, math.Log(own))
	}
	p.modePotential = s.value + p.prior.ownPotential(p.mode[len(p.names):])
	if p.fastPath() != family.NoFastPath {
		p.float32Suffices = p.roundingError() < float32Tolerance
	}
	return p.checkSeparation(s.step)
}

// fitCoefficients moves beta to its mode, given own.
func (s *search) fitCoefficients() {
	s.value = s.potentialAlong(s.beta, 0)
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

// scoringStep returns the step H⁻¹g, the factor R of the information H = RᵀR, and gᵀH⁻¹g, where −g is the gradient.
func (s *search) scoringStep() (step []float64, factor triangle, decrement float64) {
	residuals := s.change // free until takeStep fills it
	for row, eta := range s.eta {
		slope, information := s.family.Gradient(s.response[row], eta, s.own, s.ownGrad)
		residuals[row] = -slope * s.weightOf(row)
		s.roots[row] = math.Sqrt(information * s.weightOf(row))
	}
	factor = newTriangle(len(s.beta))
	factor.absorb(s.rows, func(dst []float64, column, first int) { vec.Mul(dst, s.columns[column][first:], s.roots[first:]) })
	theta := slices.Concat(s.beta, s.own)
	s.prior.addCurvature(factor, theta)

	step = make([]float64, len(theta))
	s.prior.addGradient(step, theta)
	step = step[:len(s.beta)]
	for j, column := range s.columns {
		step[j] = vec.Dot(column, residuals) - step[j]
	}
	factor.solveTransposed(step)
	decrement = vec.Dot(step, step)
	factor.solve(step)
	return step, factor, decrement
}

// takeStep moves by the largest of the step, its half, its quarter and so on that lowers the potential, if any does.
func (s *search) takeStep() (moved bool) {
	clear(s.change)
	for j, column := range s.columns {
		vec.Axpy(s.change, s.step[j], column)
	}
	for length := 1.0; length > shortestStep; length /= 2 {
		trial := slices.Clone(s.beta)
		vec.Axpy(trial, length, s.step)
		if value := s.potentialAlong(trial, length); value < s.value {
			s.value = value
			s.beta = trial
			vec.Axpy(s.eta, length, s.change)
			return true
		}
	}
	return false
}

// potentialAlong returns the terms of Φ that depend on β, at a beta whose linear predictor is eta + length·change.
func (s *search) potentialAlong(beta []float64, length float64) float64 {
	sum := s.prior.potential(slices.Concat(beta, s.own))
	for row, y := range s.response {
		sum += s.weightOf(row) * s.family.Potential(y, s.eta[row]+length*s.change[row], s.own)
	}
	return sum
}

// fitOwnParameters moves each own parameter towards its mode, given the rest, and reports whether any had far to go.
func (s *search) fitOwnParameters() (moved bool) {
	for k, before := range s.own {
		s.own[k] = s.fitOwnParameter(k, before, func(value float64) float64 { return s.ownSlope(k, value) })
		moved = moved || s.own[k] != before
	}
	return moved
}

// ownSlope returns the derivative of Φ by the logarithm of own parameter k, were that parameter at the given value.
func (s *search) ownSlope(k int, value float64) float64 {
	n := len(s.beta)
	theta := slices.Concat(s.beta, s.own)
	theta[n+k] = value
	grad := make([]float64, len(theta))
	s.prior.addGradient(grad, theta)
	for row, y := range s.response {
		clear(s.ownGrad)
		s.family.Gradient(y, s.eta[row], theta[n:], s.ownGrad)
		grad[n+k] += s.weightOf(row) * s.ownGrad[k]
	}
	return s.prior.ownSlope(k, value, grad[n+k])
}
