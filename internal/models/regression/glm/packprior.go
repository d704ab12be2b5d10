package glm

import (
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/law"
	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// A plainPrior is a prior in the form that the first release knew, which is how it is packed if it can be.
type plainPrior struct {
	// With no scales, the coefficients are flat. Otherwise each has its own law, and df is 0 for normal ones.
	location, scale []float64
	df              float64
	// centre, if set, replaces the intercept by centre·β.
	centre []float64
	// sigmaRate is that of σ's exponential law under least squares, or 0 for a flat one.
	sigmaRate float64
}

// plainPrior returns the prior in that form, or false if it has none.
func (p *Problem) plainPrior() (plain plainPrior, ok bool) {
	n, terms := len(p.names), p.prior.terms
	if p.family.Categories != nil || len(terms) != 0 && len(terms) != n {
		return plainPrior{}, false
	}
	for j, t := range terms {
		if t.first != j || t.law.DF != terms[0].law.DF || j > 0 && t.weights != nil {
			return plainPrior{}, false
		}
		plain.location = append(plain.location, t.law.Location)
		plain.scale = append(plain.scale, t.law.Scale)
		plain.df, plain.centre = t.law.DF, terms[0].weights
	}
	if len(p.prior.own) == 0 {
		return plain, true
	}
	plain.sigmaRate, ok = p.prior.own[0].ExponentialRate()
	if !ok || p.fastPath() != family.LeastSquares {
		return plainPrior{}, false
	}
	return plain, true
}

// expand undoes plainPrior, for a family with so many parameters of its own.
func (plain *plainPrior) expand(own int) (p prior) {
	for j, scale := range plain.scale {
		p.terms = append(p.terms, term{law: law.Student(plain.df, plain.location[j], scale), first: j})
	}
	if len(p.terms) > 0 {
		p.terms[0].weights = plain.centre
	}
	for range own {
		p.own = append(p.own, law.Exponential(plain.sigmaRate))
	}
	return p
}

func (plain *plainPrior) codeScalars(c *codec.Coder) { c.Float(&plain.df, &plain.sigmaRate) }

func (plain *plainPrior) codeVectors(c *codec.Coder, coefficients int) {
	c.Floats(&plain.location, &plain.scale, &plain.centre)
	c.Require(len(plain.location) == len(plain.scale))
	c.Require((plain.scale == nil || len(plain.scale) == coefficients) && (plain.centre == nil || len(plain.centre) == coefficients))
}

// code lists a prior of any form.
func (p *prior) code(c *codec.Coder, dim, own int) {
	codec.List(c, &p.terms, func(c *codec.Coder, t *term) {
		t.law.Code(c)
		c.Count(&t.first)
		c.Floats(&t.weights)
		c.Require(t.first+max(len(t.weights), 1) <= dim)
	})
	codec.List(c, &p.own, func(c *codec.Coder, l *law.Law) { l.Code(c) })
	c.Require(len(p.own) == own)
}
