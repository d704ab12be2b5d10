package glm

import (
	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// A plainPrior is a prior in the form that the first release knew. A prior that has this form is packed in it, so that workers of that release can read it.
type plainPrior struct {
	// With no scales, the coefficients are flat. Otherwise each has its own distribution, and df is 0 for normal ones.
	location, scale []float64
	df              float64
	// centre, if set, replaces the intercept by centre·β.
	centre []float64
	// sigmaRate is the rate of σ's exponential prior under least squares, or 0 for a flat prior.
	sigmaRate float64
}

// plainPrior returns the prior in the plain form, or false if it has no such form.
func (h *header) plainPrior() (plain plainPrior, ok bool) {
	n, terms := len(h.names), h.prior.terms
	if len(terms) != 0 && len(terms) != n {
		return plainPrior{}, false
	}
	for j, t := range terms {
		if t.first != j || t.distribution.DF != terms[0].distribution.DF || j > 0 && t.weights != nil {
			return plainPrior{}, false
		}
		plain.location = append(plain.location, t.distribution.Location)
		plain.scale = append(plain.scale, t.distribution.Scale)
		plain.df, plain.centre = t.distribution.DF, terms[0].weights
	}
	if len(h.prior.aux) == 0 {
		return plain, true
	}
	plain.sigmaRate, ok = h.prior.aux[0].ExponentialRate()
	if !ok || h.fastPath() != family.LeastSquares {
		return plainPrior{}, false
	}
	return plain, true
}

// expand returns the density of a plain prior, for a family that has numAux auxiliary parameters.
func (plain *plainPrior) expand(numAux int) (p priorDensity) {
	for j, scale := range plain.scale {
		p.terms = append(p.terms, term{distribution: distribution.Student(plain.df, plain.location[j], scale), first: j})
	}
	if len(p.terms) > 0 {
		p.terms[0].weights = plain.centre
	}
	for range numAux {
		p.aux = append(p.aux, distribution.Exponential(plain.sigmaRate))
	}
	return p
}

func (plain *plainPrior) codeScalars(c *codec.Coder) { c.Float(&plain.df, &plain.sigmaRate) }

func (plain *plainPrior) codeVectors(c *codec.Coder, coefficients int) {
	c.Floats(&plain.location, &plain.scale, &plain.centre)
	c.Require(len(plain.location) == len(plain.scale))
	c.Require((plain.scale == nil || len(plain.scale) == coefficients) && (plain.centre == nil || len(plain.centre) == coefficients))
}

// code lists a prior in the general form, for a model that has dim parameters, of which numAux are auxiliary.
func (p *priorDensity) code(c *codec.Coder, dim, numAux int) {
	codec.List(c, &p.terms, func(c *codec.Coder, t *term) {
		t.distribution.Code(c)
		c.Count(&t.first)
		c.Floats(&t.weights)
		c.Require(t.first+max(len(t.weights), 1) <= dim)
	})
	codec.List(c, &p.aux, func(c *codec.Coder, d *distribution.Distribution) { d.Code(c) })
	c.Require(len(p.aux) == numAux)
}
