package multilevel

import (
	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// A reparameterisation holds the constants of the map from the sampler's coordinates to a model's parameters.
// They decide how fast the chains mix, and never what they converge to.
type reparameterisation struct {
	// centre and scale are the centre and the S of (M2).
	centre []float64
	scale  matrix
	// reference is (β̂, log α̂).
	reference []float64
	// exponents holds the e of (M5), one for each auxiliary parameter.
	exponents []float64
	// directions is the D of (M6).
	directions matrix
	// Map holds the other constants of (M5) to (M8).
	*effects.Map
}

// numGlobal returns the number of global parameters.
func (r *reparameterisation) numGlobal() int { return len(r.centre) }

func (r *reparameterisation) code(c *codec.Coder) {
	if r.Map == nil {
		r.Map = new(effects.Map)
	}
	r.Code(c)
	c.Floats(&r.reference, &r.exponents, &r.centre)
	r.directions.code(c, r.NumCoefficients())
	r.scale.code(c, r.numGlobal())
	c.Require(len(r.reference) == r.NumCoefficients()+len(r.exponents))
}
