package multilevel

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A linearLikelihood is the likelihood of the linear family by (M10), which takes the place of all its rows:
//
//	−log p(y | v, σ) = observations·log σ + (half the sum of squares)/σ².
type linearLikelihood struct {
	*effects.CrossProducts
	// observations is the sum of the rows' weights.
	observations float64
}

func (l *linearLikelihood) code(c *codec.Coder) {
	l.Code(c)
	c.Float(&l.observations)
}

// newLinearLikelihood expands the sum of squares about the values at x = 0.
// It returns nil if that would be no quicker than the rows, or would lose too much to rounding.
func (m *model) newLinearLikelihood(at *referencePoint) *linearLikelihood {
	// mostSquares bounds the terms that must cancel in Φ, so that their rounding is under a thousandth even in the tails.
	const mostSquares = 1e10
	// squares is the expected size of bᵀZᵀWZb, without its cross terms.
	squares, variances := 0.0, at.variances
	for _, g := range m.groups {
		for _, column := range g.Columns {
			weighted := slices.Clone(at.workingWeights)
			if column != nil {
				vec.Mul(weighted, weighted, column)
				vec.Mul(weighted, weighted, column)
			}
			squares += variances[0] * sum(weighted)
			variances = variances[1:]
		}
	}
	if squares > mostSquares || m.population.NumRows() == 0 {
		return nil
	}

	residuals := effects.Residuals{Centre: at.values, Directions: at.directionsInBasis}
	residuals.Weights, residuals.Errors = m.population.Errors(at.eta)
	products := at.design.CrossProducts(residuals)
	if products == nil {
		return nil
	}
	return &linearLikelihood{CrossProducts: products, observations: sum(residuals.Weights)}
}

// cachedSquares keeps the sum of squares at a target's lastX, which the potential and the gradient both need.
type cachedSquares struct {
	*effects.SumOfSquares
	known    bool
	half     float64
	gradient []float64
}

func (s *cachedSquares) evaluate() (half float64, gradient []float64) {
	if !s.known {
		s.half, s.gradient = s.Evaluate()
		s.known = true
	}
	return s.half, s.gradient
}

// linearPotential returns the negative log likelihood.
func (t *target) linearPotential() float64 {
	logSigma := t.population[len(t.population)-1]
	half, _ := t.squares.evaluate()
	return t.linear.observations*logSigma + math.Exp(-2*logSigma)*half
}

// addLinearGradient adds the derivatives of linearPotential to byValues, and to the entry of byPopulation for log σ.
func (t *target) addLinearGradient() {
	sigma := len(t.population) - 1
	precision := math.Exp(-2 * t.population[sigma])
	half, gradient := t.squares.evaluate()
	vec.Axpy(t.byValues, precision, gradient)
	t.byPopulation[sigma] += t.linear.observations - 2*precision*half
}
