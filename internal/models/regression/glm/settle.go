package glm

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// defaultWidth is the sd of the default prior, in units of the family's scale for each sd of a predictor. It is rstanarm's.
const defaultWidth = 2.5

// meanSD is exact for a constant, and gives a single value no spread.
func meanSD(x []float64) (mean, sd float64) {
	if !slices.ContainsFunc(x, func(v float64) bool { return v != x[0] }) {
		return x[0], 0
	}
	return stat.MeanStdDev(x, nil)
}

// An expectation is what the default prior is built around.
type expectation struct {
	// beta are the coefficients that come nearest to making Xβ its typical value in every row.
	beta []float64
	// scale is how far from that the rows may be expected to lie.
	scale float64
}

// settlePrior turns the user's choice into numbers. r is the factor that reduce gives.
func (p *Problem) settlePrior(choice Prior, d *formula.Design, r triangle) error {
	spread := p.spreadFactor(r)
	expected, err := p.expect(d.Intercept, spread)
	if err != nil {
		return err
	}
	for _, own := range p.family.Parameters {
		mean := own.PriorMean(expected.scale)
		rate := 1 / mean
		if choice.flat && own.MayBeFlat {
			rate = 0
		}
		p.prior.ownRates = append(p.prior.ownRates, rate)
		p.prior.ownGuesses = append(p.prior.ownGuesses, mean)
	}
	switch {
	case choice.flat:
	case !choice.isDefault():
		p.prior.df = choice.df
		p.prior.location = slices.Repeat([]float64{choice.location}, len(p.names))
		p.prior.scale = slices.Repeat([]float64{choice.scale}, len(p.names))
	case d.Intercept && d.Additive:
		p.setIndependentPrior(expected)
	default:
		p.setJointPrior(expected, spread)
	}
	return nil
}

// spreadFactor returns T such that |Tβ|² is the mean square of Xβ over the rows. A column that others determine adds
// the square of its own part, so that T can be inverted. That leaves the law of Xβ under a prior on Tβ as it is.
func (p *Problem) spreadFactor(r triangle) triangle {
	t := newTriangle(len(p.names))
	var dependent []int
	for j, row := range t {
		vec.Axpy(row, 1/math.Sqrt(float64(p.rows)), r[j])
		if r.dependent(j) {
			dependent = append(dependent, j)
		}
	}
	t.absorb(len(dependent), func(dst []float64, column, first int) {
		clear(dst)
		if i := slices.Index(dependent[first:first+len(dst)], column); i >= 0 {
			_, dst[i] = p.meanAndUnit(column)
		}
	})
	return t
}

// meanAndUnit returns a column's mean, and its sd unless it is constant.
func (p *Problem) meanAndUnit(column int) (mean, unit float64) {
	mean, sd := meanSD(p.columns[column])
	if sd == 0 {
		return mean, 1
	}
	return mean, sd
}

// expect finds where Xβ should lie: where it cancels the offset, or, in a family with a Link, at the responses.
func (p *Problem) expect(intercept bool, spread triangle) (expectation, error) {
	wanted := make([]float64, p.rows)
	if p.family.Link != nil {
		for row, y := range p.response {
			wanted[row] = p.family.Link(y)
		}
	}
	if p.offset != nil {
		vec.Axpy(wanted, -1, p.offset)
	}
	typical, sd := meanSD(wanted)
	e := expectation{beta: p.coefficientsFor(typical, intercept, spread), scale: sd}
	switch {
	case p.family.Link == nil:
		e.scale = 1
	case sd == 0:
		return expectation{}, errors.New("the response never varies (less any offset), so there is no residual standard deviation to estimate")
	case !intercept:
		// The columns may be unable to make a constant, and then the rows lie further off than their sd.
		for j, column := range p.columns {
			vec.Axpy(wanted, -e.beta[j], column)
		}
		e.scale = math.Hypot(meanSD(wanted))
	}
	return e, nil
}

// coefficientsFor returns the β for which Xβ is nearest to a constant, by least squares.
func (p *Problem) coefficientsFor(constant float64, intercept bool, spread triangle) []float64 {
	beta := make([]float64, len(p.names))
	if intercept || constant == 0 {
		beta[0] = constant
		return beta
	}
	for j, column := range p.columns {
		beta[j] = constant * stat.Mean(column, nil)
	}
	spread.solveTransposed(beta)
	spread.solve(beta)
	return beta
}

// setIndependentPrior gives each slope a law in the units of its column, and one to the intercept at the predictors' means.
func (p *Problem) setIndependentPrior(expected expectation) {
	p.prior.location = expected.beta
	for j := range p.columns {
		mean, unit := p.meanAndUnit(j)
		p.prior.centre = append(p.prior.centre, mean)
		p.prior.scale = append(p.prior.scale, defaultWidth*expected.scale/unit)
	}
}

// setJointPrior is the same law for columns that have first been made uncorrelated, which is Zellner's g-prior.
// It depends only on what the model can fit, and not on how its columns are written.
func (p *Problem) setJointPrior(expected expectation, spread triangle) {
	p.prior.location = expected.beta
	p.prior.joint = newTriangle(len(spread))
	for j, row := range p.prior.joint {
		vec.Axpy(row, 1/(defaultWidth*expected.scale), spread[j])
	}
	for j := range spread {
		p.prior.scale = append(p.prior.scale, math.Sqrt(p.prior.joint.variance(j)))
	}
}

// HasJointPrior reports whether the coefficients are dependent under the prior, which not every worker can compute.
func (p *Problem) HasJointPrior() bool { return p.prior.joint != nil }
