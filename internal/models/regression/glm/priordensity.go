package glm

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A priorDensity is the prior π(β, α) of (R4), as a product of distributions of single numbers.
type priorDensity struct {
	// terms cover the coefficients, and whatever else the family reports in their place. What no term covers is flat.
	terms []term
	// aux holds a distribution for each auxiliary parameter.
	aux []distribution.Distribution
}

// A term is a normal or Student distribution of one entry of θ, or of a weighted sum of its entries.
type term struct {
	distribution distribution.Distribution
	// first is the index of the entry. weights, unless it is nil, holds the weight of each entry from that one on.
	first   int
	weights []float64
}

// value returns the entry or the sum that the term is a distribution of.
func (t *term) value(theta []float64) float64 {
	if t.weights == nil {
		return theta[t.first]
	}
	return vec.Dot(t.weights, theta[t.first:])
}

// isPlainNormal picks out the usual term, which is computed in line: two calls for each term would add a tenth to a fast gradient.
func (t *term) isPlainNormal() bool { return t.weights == nil && t.distribution.DF == 0 }

// weightOf returns the weight of entry j of θ in the term's value.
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

// flat reports whether the prior of every coefficient is flat.
func (p *priorDensity) flat() bool { return len(p.terms) == 0 }

// potential returns the negative log density of the terms, up to a constant.
func (p *priorDensity) potential(theta []float64) (sum float64) {
	for i := range p.terms {
		t := &p.terms[i]
		if t.isPlainNormal() {
			z := (theta[t.first] - t.distribution.Location) / t.distribution.Scale
			sum += z * z / 2
			continue
		}
		sum += t.distribution.Potential(t.value(theta))
	}
	return sum
}

// addGradient adds the gradient of potential by θ to grad.
func (p *priorDensity) addGradient(grad, theta []float64) {
	for i := range p.terms {
		t := &p.terms[i]
		if t.isPlainNormal() {
			grad[t.first] += (theta[t.first] - t.distribution.Location) / t.distribution.Scale / t.distribution.Scale
			continue
		}
		slope := t.distribution.Slope(t.value(theta))
		if t.weights == nil {
			grad[t.first] += slope
		} else {
			vec.Axpy(grad[t.first:][:len(t.weights)], slope, t.weights)
		}
	}
}

// addCurvature adds the P of (R8), at theta, to RᵀR. It does so by giving R one pseudo-observation for each term.
func (p *priorDensity) addCurvature(r triangle, theta []float64) {
	roots := make([]float64, len(p.terms))
	for i, t := range p.terms {
		roots[i] = math.Sqrt(t.distribution.Weight(t.value(theta)))
	}
	r.absorb(len(p.terms), func(dst []float64, column, first int) {
		for i := range dst {
			t := &p.terms[first+i]
			dst[i] = roots[first+i] * t.weightOf(column) / t.distribution.Scale
		}
	})
}

// curvatureAlong returns vᵀPv, where P is the precision that addCurvature adds and v is as long as theta.
func (p *priorDensity) curvatureAlong(v, theta []float64) (sum float64) {
	for i := range p.terms {
		t := &p.terms[i]
		change := t.value(v) / t.distribution.Scale
		sum += t.distribution.Weight(t.value(theta)) * change * change
	}
	return sum
}

// auxPotential returns −log π(α) − Σ log α, given log α: the prior of the auxiliary parameters and their Jacobian in (R4).
func (p *priorDensity) auxPotential(logarithms []float64) (sum float64) {
	for k, logarithm := range logarithms {
		sum += p.aux[k].Potential(math.Exp(logarithm)) - logarithm
	}
	return sum
}

// auxSlope returns ∂Φ/∂log αₖ at the given value of αₖ. otherSlope is the derivative by αₖ of all of Φ but auxPotential.
func (p *priorDensity) auxSlope(k int, value, otherSlope float64) float64 {
	return (otherSlope+p.aux[k].Slope(value))*value - 1
}
