package checks

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A result is a statistic that has about a χ² distribution if the model is right.
type result struct {
	term           string
	chiSquared, df float64
	// leastRatio is the χ²/df from which the misfit matters, however many rows show it.
	leastRatio float64
}

// A columnTest is Rao's score test of whether a score goes with some columns, beyond those that the model has fitted to it.
type columnTest struct {
	// scale holds √(w·variance) for each row, which is the inner product's. standardised holds √w·score/√variance.
	scale, standardised []float64
	// squares holds score²/variance, and fitted is an orthonormal basis of the fitted columns.
	squares      []float64
	fitted       [][]float64
	observations float64
}

// newColumnTest overwrites the fitted columns.
func newColumnTest(s score, weights []float64, fitted [][]float64) *columnTest {
	n := len(weights)
	t := &columnTest{scale: make([]float64, n), standardised: make([]float64, n), squares: make([]float64, n)}
	for i, variance := range s.variances {
		if variance > 0 && vec.Finite(variance+s.values[i]) {
			t.scale[i] = math.Sqrt(weights[i] * variance)
			t.standardised[i] = t.scale[i] * s.values[i] / variance
			t.squares[i] = s.values[i] * s.values[i] / variance
			t.observations += weights[i]
		}
	}
	t.fitted = t.extend(nil, fitted)
	return t
}

// extend adds to an orthonormal basis what some columns have beyond it, by Gram–Schmidt. It overwrites the columns.
func (t *columnTest) extend(basis, columns [][]float64) [][]float64 {
	// A column that has less than leastShare of its length left is in the basis already, but for rounding.
	const leastShare = 1e-6
	for _, column := range columns {
		vec.Mul(column, column, t.scale)
		whole := vec.Dot(column, column)
		for _, unit := range basis {
			vec.Axpy(column, -vec.Dot(unit, column), unit)
		}
		if left := vec.Dot(column, column); left > leastShare*leastShare*whole {
			floats.Scale(1/math.Sqrt(left), column)
			basis = append(basis, column)
		}
	}
	return basis
}

// along is (K1). It overwrites the columns.
func (t *columnTest) along(term string, columns [][]float64) result {
	// A misfit matters from where it explains leastShare of the score's variance.
	const leastShare = 0.01
	r := result{term: term}
	for _, unit := range t.extend(slices.Clip(t.fitted), columns)[len(t.fitted):] {
		sum := vec.Dot(unit, t.standardised)
		vec.Mul(unit, unit, unit)
		// The model's variance is 1. The observed one takes its place if it is greater, as it is where a few rows carry the sum.
		r.chiSquared += sum * sum / max(1, vec.Dot(unit, t.squares))
		r.df++
	}
	r.leastRatio = 1 + leastShare*t.observations/r.df
	return r
}

// acrossLevels is (K2): whether the sums of a score over the levels of a grouping vary more than its variances allow.
func acrossLevels(term string, s score, weights []float64, level []int32, levels int) result {
	// From leastRatio on, a standard error that ignores the levels is a fifth too small.
	const leastRatio = 1.5
	sums, variances := make([]float64, levels), make([]float64, levels)
	excessKurtosis := 0.0
	for i, variance := range s.variances {
		if value := s.values[i]; variance > 0 && vec.Finite(variance+value) {
			sums[level[i]] += weights[i] * value
			variances[level[i]] += weights[i] * variance
			excessKurtosis += weights[i] * (value*value*value*value - 3*variance*variance)
		}
	}
	// Satterthwaite's approximation gives Σ sums² the χ² distribution that has its mean and variance.
	mean := floats.Sum(variances)
	df := 2 * mean * mean / (2*vec.Dot(variances, variances) + max(excessKurtosis, 0))
	return result{term: term, chiSquared: df * vec.Dot(sums, sums) / mean, df: df, leastRatio: leastRatio}
}
