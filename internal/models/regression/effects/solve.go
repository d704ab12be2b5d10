package effects

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// solve returns x such that Qx = rhs, where Q is the precision of the effects of some sparse terms, given all other
// values. Both are as long as the values. It uses conjugate gradients, which for nested terms take one step.
func (e *Elimination) solve(terms []int, rhs []float64) []float64 {
	const (
		// tolerance is the share of the squared error that may be left. What is made of x errs by no more.
		tolerance = 1e-9
		// mostSteps bounds the work on terms that barely connect. Stopping short only makes the map a poorer one.
		mostSteps = 300
	)
	x, residual := make([]float64, len(rhs)), slices.Clone(rhs)
	direction := e.precondition(terms, residual)
	left := vec.Dot(residual, direction)
	enough := tolerance * left
	for step := 0; step < mostSteps && left > enough; step++ {
		image := e.times(terms, direction)
		length := left / vec.Dot(direction, image)
		vec.Axpy(x, length, direction)
		vec.Axpy(residual, -length, image)
		next := e.precondition(terms, residual)
		before := left
		left = vec.Dot(residual, next)
		vec.Axpby(direction, 1, next, left/before)
	}
	return x
}

// times returns Qx.
func (e *Elimination) times(terms []int, x []float64) []float64 {
	clear(e.scratchRows)
	for _, k := range terms {
		e.addTerm(e.scratchRows, k, x)
	}
	vec.Mul(e.scratchRows, e.scratchRows, e.Information)
	image := make([]float64, len(x))
	for _, k := range terms {
		e.collectTerm(image, k, e.scratchRows)
		e.addPrior(image, k, x)
	}
	return image
}

// precondition is solve as if the terms that cross did not interact. It passes from the finest term up, and down again.
func (e *Elimination) precondition(terms []int, rhs []float64) []float64 {
	x, rhs := make([]float64, len(rhs)), slices.Clone(rhs)
	for _, k := range slices.Backward(terms) {
		e.inverses[k].addTimes(e.Of(k, x), e.Of(k, rhs))
		for _, l := range e.stages[k].links {
			l.subtractUp(e.Of(l.term, rhs), e.Of(k, x))
		}
	}
	clear(x)
	for _, k := range terms {
		for _, l := range e.stages[k].links {
			l.addDown(e.Of(k, rhs), -1, e.Of(l.term, x))
		}
		e.inverses[k].addTimes(e.Of(k, x), e.Of(k, rhs))
	}
	return x
}

// settle adds to a change of the values the way in which the effects of some finer terms would follow it.
// It returns what the change then gives the rows.
func (e *Elimination) settle(change []float64, terms []int) []float64 {
	rows := e.Predict(change)
	vec.Mul(e.scratchRows, rows, e.Information)
	pull := make([]float64, len(change))
	for _, k := range terms {
		e.collectTerm(pull, k, e.scratchRows)
	}
	vec.Axpy(change, -1, e.solve(terms, pull))
	for _, k := range terms {
		e.addTerm(rows, k, change)
	}
	return rows
}
