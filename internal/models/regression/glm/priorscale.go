package glm

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A priorScale is what the default prior is built around: see "Default priors" in docs/methods.md.
type priorScale struct {
	// centre is β*, the coefficients that come nearest to making Xβ equal m in every row.
	centre []float64
	// interceptCentres holds the m of each of the family's intercepts. The first is that of Xβ.
	interceptCentres []float64
	// scale is s, the distance from m at which the rows' linear predictors may be expected to lie.
	scale float64
}

// meanSquareFactor returns the triangular T for which |Tβ|² is the mean square of Xβ over the observations.
// A column that others determine adds the square of its own part, so that T can be inverted.
// Under a normal prior on Tβ, that leaves the distribution of Xβ as it is.
func (l *likelihood) meanSquareFactor() triangle {
	t := newTriangle(len(l.names))
	var dependent []int
	for j, row := range t {
		vec.Axpy(row, 1/math.Sqrt(l.total), l.qr[j])
		if l.qr.dependent(j) {
			dependent = append(dependent, j)
		}
	}
	t.absorb(len(dependent), func(dst []float64, column, first int) {
		clear(dst)
		if i := slices.Index(dependent[first:first+len(dst)], column); i >= 0 {
			_, dst[i] = l.meanAndUnit(column)
		}
	})
	return t
}

// meanAndUnit returns the mean of a column of X, and its sd, or 1 if the column is constant.
func (l *likelihood) meanAndUnit(column int) (mean, unit float64) {
	mean, sd := MeanSD(l.design.X[column], l.weights)
	if sd == 0 {
		return mean, 1
	}
	return mean, sd
}

// findPriorScale finds β* and s, given the T of meanSquareFactor.
// A response that never varies has no scale, and is refused unless the prior alone is to be sampled.
func (l *likelihood) findPriorScale(t triangle, priorOnly bool) (priorScale, error) {
	if l.family.Transform == nil {
		centres := l.family.Centres(l.y, l.weights, l.design.Offset)
		return priorScale{centre: l.coefficientsFor(centres[0], t), interceptCentres: centres, scale: 1}, nil
	}
	// wanted holds what Xβ would be in each row, were η at the response.
	wanted := make([]float64, l.NumRows())
	for row, y := range l.y {
		wanted[row] = l.family.Transform(y)
	}
	if l.design.Offset != nil {
		vec.Axpy(wanted, -1, l.design.Offset)
	}
	m, sd := MeanSD(wanted, l.weights)
	found := priorScale{centre: l.coefficientsFor(m, t), interceptCentres: []float64{m}, scale: sd}
	switch {
	case sd == 0 && priorOnly:
		found.scale = 1
	case sd == 0:
		return priorScale{}, errors.New("the response never varies (less any offset), so there is no residual standard deviation to estimate")
	case !l.hasIntercept:
		// The columns may be unable to make a constant, and then the rows lie further from Xβ* than their sd.
		l.design.Add(wanted, floats.ScaleTo(make([]float64, len(l.names)), -1, found.centre), nil)
		found.scale = math.Hypot(MeanSD(wanted, l.weights))
	}
	return found, nil
}

// coefficientsFor returns the β for which Xβ is nearest to a constant, by least squares: TᵀT·β = constant × the columns' means.
func (l *likelihood) coefficientsFor(constant float64, t triangle) []float64 {
	beta := make([]float64, len(l.names))
	if l.hasIntercept || constant == 0 {
		beta[0] = constant
		return beta
	}
	for j, column := range l.design.X {
		beta[j] = constant * stat.Mean(column, l.weights)
	}
	t.solveTransposed(beta)
	t.solve(beta)
	return beta
}
