package glm

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/law"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A prior is a product of laws on θ, which is the coefficients β and then the values of the family's own parameters.
type prior struct {
	// terms hold the coefficients, and the thresholds of an ordinal model. With none, those are flat.
	terms []term
	// own has a law for each of the family's own parameters.
	own []law.Law

	// The rest are not packed.

	// someFlat says that the terms leave some direction flat.
	someFlat bool
	// ownGuesses are where the search for the mode begins, and ownGiven says which laws are the user's.
	ownGuesses []float64
	ownGiven   []bool
}

// A term is a normal or Student law on one entry of θ, or on a weighted sum of the entries from that one on.
type term struct {
	law     law.Law
	first   int
	weights []float64
	// given says that the law is the user's, and name is then what it is for. They are not packed.
	given bool
	name  string
}

func (t *term) value(theta []float64) float64 {
	if t.weights == nil {
		return theta[t.first]
	}
	return vec.Dot(t.weights, theta[t.first:])
}

// isPlainNormal picks out the usual term, which is worked out in line: two calls for each would add a tenth to a fast gradient.
func (t *term) isPlainNormal() bool { return t.weights == nil && t.law.DF == 0 }

// weightOf returns that of entry j of θ.
func (t *term) weightOf(j int) float64 {
	switch k := j - t.first; {
	case t.weights == nil && k == 0:
		return 1
	case k >= 0 && k < len(t.weights):
		return t.weights[k]
	default:
		return 0
	}
}

func (p *prior) flat() bool { return len(p.terms) == 0 }

// given reports whether any law on the coefficients is the user's.
func (p *prior) given() bool {
	return slices.ContainsFunc(p.terms, func(t term) bool { return t.given })
}

// potential returns the terms' negative log density, up to a constant.
func (p *prior) potential(theta []float64) (sum float64) {
	for i := range p.terms {
		t := &p.terms[i]
		if t.isPlainNormal() {
			z := (theta[t.first] - t.law.Location) / t.law.Scale
			sum += z * z / 2
			continue
		}
		sum += t.law.Potential(t.value(theta))
	}
	return sum
}

// addGradient adds the gradient of potential to grad.
func (p *prior) addGradient(grad, theta []float64) {
	for i := range p.terms {
		t := &p.terms[i]
		if t.isPlainNormal() {
			grad[t.first] += (theta[t.first] - t.law.Location) / t.law.Scale / t.law.Scale
			continue
		}
		slope := t.law.Slope(t.value(theta))
		if t.weights == nil {
			grad[t.first] += slope
		} else {
			vec.Axpy(grad[t.first:][:len(t.weights)], slope, t.weights)
		}
	}
}

// addCurvature adds the prior's precision for β at theta to r, as one made-up observation per term.
func (p *prior) addCurvature(r triangle, theta []float64) {
	roots := make([]float64, len(p.terms))
	for i, t := range p.terms {
		roots[i] = math.Sqrt(t.law.Weight(t.value(theta)))
	}
	r.absorb(len(p.terms), func(dst []float64, column, first int) {
		for i := range dst {
			t := &p.terms[first+i]
			dst[i] = roots[first+i] * t.weightOf(column) / t.law.Scale
		}
	})
}

// curvatureAlong returns vᵀPv, where P is the precision that addCurvature adds and v is as long as theta.
func (p *prior) curvatureAlong(v, theta []float64) (sum float64) {
	for i := range p.terms {
		t := &p.terms[i]
		change := t.value(v) / t.law.Scale
		sum += t.law.Weight(t.value(theta)) * change * change
	}
	return sum
}

// ownPotential returns the negative log prior of the logarithms of the family's own parameters, Jacobian included.
func (p *prior) ownPotential(logarithms []float64) (sum float64) {
	for k, logarithm := range logarithms {
		sum += p.own[k].Potential(math.Exp(logarithm)) - logarithm
	}
	return sum
}

// ownSlope returns the derivative of Φ by the logarithm of own parameter k, given that of all else but its own law by its value.
func (p *prior) ownSlope(k int, value, otherSlope float64) float64 {
	return (otherSlope+p.own[k].Slope(value))*value - 1
}
