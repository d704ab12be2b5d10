package multilevel

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// normalErrors are the fast path of the linear family. They take the place of all its rows.
type normalErrors struct {
	*effects.CrossProducts
	observations float64
}

func (n *normalErrors) code(c *codec.Coder) {
	if n.CrossProducts == nil {
		n.CrossProducts = new(effects.CrossProducts)
	}
	n.Code(c)
	c.Float(&n.observations)
}

// replaceRows has a model of the linear family take the fast path, where that is quicker and loses nothing to rounding.
func (s *search) replaceRows() {
	// mostSquares bounds the terms that must cancel in Φ, so that their rounding is under a thousandth even in the tails.
	const mostSquares = 1e10
	squares, variances := 0.0, s.variances()
	for _, g := range s.groups {
		for _, column := range g.Columns {
			weighted := slices.Clone(s.information)
			if column != nil {
				vec.Mul(weighted, weighted, column)
				vec.Mul(weighted, weighted, column)
			}
			squares += variances[0] * sum(weighted)
			variances = variances[1:]
		}
	}
	if squares > mostSquares || s.population.Rows() == 0 {
		return
	}

	at := effects.Residual{Centre: s.centre, Directions: s.turn}
	at.Weights, at.Errors = s.population.Errors(s.eta)
	s.normal = normalErrors{CrossProducts: s.design.CrossProducts(at), observations: sum(at.Weights)}
	if s.normal.CrossProducts == nil {
		return
	}
	s.population.DropRows()
	for _, g := range s.groups {
		g.Level = nil
		clear(g.Columns)
	}
}

// normalPotential returns the likelihood's part of Φ on the fast path, and its derivative by log σ.
// It adds those by the values to byValues.
func (t *target) normalPotential() (potential, byLogSigma float64) {
	logSigma := t.populationX[len(t.populationX)-1]
	precision := math.Exp(-2 * logSigma)
	if !t.squaresKnown {
		t.halfSquares, t.squaresGradient = t.squares.Evaluate()
		t.squaresKnown = true
	}
	vec.Axpy(t.byValues, precision, t.squaresGradient)
	return t.normal.observations*logSigma + precision*t.halfSquares, t.normal.observations - 2*precision*t.halfSquares
}
