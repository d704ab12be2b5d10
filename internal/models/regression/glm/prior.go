package glm

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A prior puts normal or Student laws on the coefficients, and exponential ones on the family's own parameters.
type prior struct {
	// With no scales, the prior on the coefficients is flat.
	location, scale []float64
	// df is 0 for normal laws.
	df float64
	// centre, if set, replaces the intercept by centre·β: its value at the predictors' means.
	centre []float64
	// joint, if set, makes the coefficients dependent: joint·(β − location) is standard normal. scale then has their marginal sds.
	joint triangle
	// ownRates are the rates of the exponential laws. A rate of 0 is a flat prior.
	ownRates []float64
	// ownGuesses are where the search for the mode begins. They are not packed.
	ownGuesses []float64
}

func (p *prior) flat() bool { return p.scale == nil }

// deviation returns the standardised distance of beta from the location of the
// prior's law j, and the precision of the Gaussian that has the same slope there.
func (p *prior) deviation(beta []float64, j int) (z, weight float64) {
	if p.joint != nil {
		for k, entry := range p.joint[j] {
			z += entry * (beta[j+k] - p.location[j+k])
		}
		return z, 1
	}
	value := beta[j]
	if j == 0 && p.centre != nil {
		value = vec.Dot(p.centre, beta)
	}
	z = (value - p.location[j]) / p.scale[j]
	if p.df == 0 {
		return z, 1
	}
	return z, (p.df + 1) / (p.df + z*z)
}

// potential returns the coefficients' negative log prior, up to a constant.
func (p *prior) potential(beta []float64) (sum float64) {
	for j := range p.scale {
		z, _ := p.deviation(beta, j)
		if p.df == 0 {
			sum += z * z / 2
		} else {
			sum += (p.df + 1) / 2 * math.Log1p(z*z/p.df)
		}
	}
	return sum
}

// addGradient adds the gradient of potential to grad.
func (p *prior) addGradient(grad, beta []float64) {
	for j, scale := range p.scale {
		z, weight := p.deviation(beta, j)
		switch {
		case p.joint != nil:
			vec.Axpy(grad[j:len(p.scale)], z, p.joint[j])
		case j == 0 && p.centre != nil:
			vec.Axpy(grad[:len(p.centre)], weight*z/scale, p.centre)
		default:
			grad[j] += weight * z / scale
		}
	}
}

// addCurvature adds the prior's precision at beta to r, as one made-up observation per coefficient.
func (p *prior) addCurvature(r triangle, beta []float64) {
	r.absorb(len(p.scale), func(dst []float64, column, first int) {
		clear(dst)
		if p.joint != nil {
			for i := first; i <= min(column, first+len(dst)-1); i++ {
				dst[i-first] = p.joint[i][column-i]
			}
			return
		}
		if i := column - first; i >= 0 && i < len(dst) {
			_, weight := p.deviation(beta, column)
			dst[i] = math.Sqrt(weight) / p.scale[column]
		}
		if first == 0 && p.centre != nil {
			dst[0] = p.centre[column] / p.scale[0]
		}
	})
}

// curvatureAlong returns vᵀPv, where P is the precision that addCurvature adds.
func (p *prior) curvatureAlong(v, beta []float64) (sum float64) {
	for j, scale := range p.scale {
		var change float64
		switch {
		case p.joint != nil:
			change = vec.Dot(p.joint[j], v[j:])
		case j == 0 && p.centre != nil:
			change = vec.Dot(p.centre, v) / scale
		default:
			_, weight := p.deviation(beta, j)
			change = math.Sqrt(weight) * v[j] / scale
		}
		sum += change * change
	}
	return sum
}

// ownPotential returns the negative log prior of the logarithms of the family's own parameters, Jacobian included.
func (p *prior) ownPotential(logarithms []float64) (sum float64) {
	for k, logarithm := range logarithms {
		sum += p.ownRates[k]*math.Exp(logarithm) - logarithm
	}
	return sum
}

// ownSlope returns the derivative of Φ by the logarithm of own parameter k, given that of the likelihood's potential by its value.
func (p *prior) ownSlope(k int, value, likelihoodSlope float64) float64 {
	return (likelihoodSlope+p.ownRates[k])*value - 1
}
