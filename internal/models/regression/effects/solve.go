package effects

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// solveSparse solves Q_ff·x = rhs, where f is the effects of the given sparse terms. Both vectors are laid out like v.
// It uses preconditioned conjugate gradients, which take one step if the terms are nested.
func (e *Elimination) solveSparse(terms []int, rhs []float64) []float64 {
	const (
		// tolerance is the share of the first squared residual that may be left. The information made from x errs by no more.
		tolerance = 1e-9
		// mostSteps bounds the work on terms that barely connect. Stopping short only makes the map a poorer one.
		mostSteps = 300
	)
	x, residual := make([]float64, len(rhs)), slices.Clone(rhs)
	direction := e.precondition(terms, residual)
	squaredResidual := vec.Dot(residual, direction)
	smallEnough := tolerance * squaredResidual
	for step := 0; step < mostSteps && squaredResidual > smallEnough; step++ {
		product := e.timesQ(terms, direction)
		length := squaredResidual / vec.Dot(direction, product)
		vec.Axpy(x, length, direction)
		vec.Axpy(residual, -length, product)
		preconditioned := e.precondition(terms, residual)
		previous := squaredResidual
		squaredResidual = vec.Dot(residual, preconditioned)
		vec.Axpby(direction, 1, preconditioned, squaredResidual/previous)
	}
	return x
}

// timesQ returns Q_ff·x = (Z_fᵀWZ_f + Σ̂_f⁻¹)·x, where f is the effects of the given terms.
func (e *Elimination) timesQ(terms []int, x []float64) []float64 {
	clear(e.scratchRows)
	for _, k := range terms {
		e.terms[k].Add(e.scratchRows, e.ofTerm(k, x))
	}
	vec.Mul(e.scratchRows, e.scratchRows, e.WorkingWeights)
	product := make([]float64, len(x))
	for _, k := range terms {
		e.terms[k].AddTransposed(e.ofTerm(k, product), e.scratchRows)
		e.addPrecisionTimes(product, k, x)
	}
	return product
}

// precondition solves Q_ff·x = rhs as if the terms that cross did not interact. It is block Gaussian elimination
// along the nesting: forward from the finest term to the coarsest, and then back substitution.
func (e *Elimination) precondition(terms []int, rhs []float64) []float64 {
	x, rhs := make([]float64, len(rhs)), slices.Clone(rhs)
	for _, k := range slices.Backward(terms) {
		e.inverses[k].addTimes(e.ofTerm(k, x), e.ofTerm(k, rhs))
		for _, l := range e.stages[k].links {
			l.subtractFromParents(e.ofTerm(l.term, rhs), e.ofTerm(k, x))
		}
	}
	clear(x)
	for _, k := range terms {
		for _, l := range e.stages[k].links {
			l.addToLevels(e.ofTerm(k, rhs), -1, e.ofTerm(l.term, x))
		}
		e.inverses[k].addTimes(e.ofTerm(k, x), e.ofTerm(k, rhs))
	}
	return x
}

// addConditionalMeans takes a change in the values, and adds to it the change −Q_ff⁻¹·Q_f·change that it causes in the
// conditional means of the effects f of some finer, sparse terms. It returns [X Z] times the sum.
func (e *Elimination) addConditionalMeans(change []float64, terms []int) []float64 {
	rows := e.Times(change)
	vec.Mul(e.scratchRows, rows, e.WorkingWeights)
	rhs := make([]float64, len(change))
	for _, k := range terms {
		e.terms[k].AddTransposed(e.ofTerm(k, rhs), e.scratchRows)
	}
	vec.Axpy(change, -1, e.solveSparse(terms, rhs))
	for _, k := range terms {
		e.terms[k].Add(rows, e.ofTerm(k, change))
	}
	return rows
}
