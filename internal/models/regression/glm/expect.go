package glm

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// meanSD is exact for a constant, and gives a single value no spread. The weights are frequencies, or nil.
func meanSD(x, weights []float64) (mean, sd float64) {
	if !slices.ContainsFunc(x, func(v float64) bool { return v != x[0] }) {
		return x[0], 0
	}
	return stat.MeanStdDev(x, weights)
}

// An expectation is what the default prior is built around.
type expectation struct {
	// beta are the coefficients that come nearest to making Xβ its typical value in every row.
	beta []float64
	// scale is how far from that the rows may be expected to lie.
	scale float64
}

// spreadFactor returns T such that |Tβ|² is the mean square of Xβ over the rows. A column that others determine adds
// the square of its own part, so that T can be inverted. That leaves the law of Xβ under a prior on Tβ as it is.
func (p *Problem) spreadFactor(r triangle) triangle {
	t := newTriangle(len(p.names))
	var dependent []int
	for j, row := range t {
		vec.Axpy(row, 1/math.Sqrt(p.total), r[j])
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
	mean, sd := meanSD(p.columns[column], p.weights)
	if sd == 0 {
		return mean, 1
	}
	return mean, sd
}

// expect finds where Xβ should lie: where it cancels the offset, and at the responses if the family says what they stand for.
func (p *Problem) expect(spread triangle) (expectation, error) {
	wanted := make([]float64, p.rows)
	switch {
	case p.family.Transform != nil:
		for row, y := range p.response {
			wanted[row] = p.family.Transform(y)
		}
	case p.family.Centre != nil:
		wanted = slices.Repeat([]float64{p.family.Centre(stat.Mean(p.response, p.weights))}, p.rows)
	}
	if p.offset != nil {
		vec.Axpy(wanted, -1, p.offset)
	}
	typical, sd := meanSD(wanted, p.weights)
	e := expectation{beta: p.coefficientsFor(typical, spread), scale: sd}
	switch {
	case p.family.Transform == nil || sd == 0 && p.priorOnly:
		e.scale = 1
	case sd == 0:
		return expectation{}, errors.New("the response never varies (less any offset), so there is no residual standard deviation to estimate")
	case !p.intercept:
		// The columns may be unable to make a constant, and then the rows lie further off than their sd.
		for j, column := range p.columns {
			vec.Axpy(wanted, -e.beta[j], column)
		}
		e.scale = math.Hypot(meanSD(wanted, p.weights))
	}
	return e, nil
}

// coefficientsFor returns the β for which Xβ is nearest to a constant, by least squares.
func (p *Problem) coefficientsFor(constant float64, spread triangle) []float64 {
	beta := make([]float64, len(p.names))
	if p.intercept || constant == 0 {
		beta[0] = constant
		return beta
	}
	for j, column := range p.columns {
		beta[j] = constant * stat.Mean(column, p.weights)
	}
	spread.solveTransposed(beta)
	spread.solve(beta)
	return beta
}
