// This file estimates a dense metric. See "Estimating the metric" in docs/methods.md.

package metricfit

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
)

// Dense replaces A by AΣ^½, where Σ solves (W3) for the whitened draws. Whitened draws are well
// conditioned, so condition numbers are never squared, and directions that they do not span keep their earlier estimate.
func Dense(m *metric.Metric, draws Draws) {
	dim := len(m.Scale)
	directions, stretch, ok := solveCovariance(draws.Whitened(m), denseRidge(len(draws.X), dim))
	if !ok {
		return
	}
	// The solution is in the coordinates q, so column k of the new A is sₖ·Auₖ.
	factor := mat.NewDense(dim, dim, nil)
	for k, u := range directions {
		setMultiple(u, stretch[k], m.Times(u))
		factor.SetCol(k, u)
	}
	setFactor(m, factor)
}

// denseRidge returns the λ that is added to the diagonal of the covariances of n whitened draws. It holds
// the metric as it is in directions that the draws barely span.
func denseRidge(n, dim int) float64 {
	// slightRidge serves only to keep the covariances invertible.
	const slightRidge = 1e-5
	if EnoughForDense(n, dim) {
		return slightRidge
	}
	return 1 / float64(n)
}

// EnoughForDense reports whether n draws are enough to span every direction well.
func EnoughForDense(n, dim int) bool {
	const drawsPerDim, spareDraws = 2, 10
	return n >= drawsPerDim*dim+spareDraws
}

// setFactor gives the metric the same AAᵀ as factor, which it overwrites, unless factor is nearly singular.
// D takes the lengths of the rows. What remains is USVᵀ, in which Vᵀ only rotates q, so U and S are all that is kept.
func setFactor(m *metric.Metric, factor *mat.Dense) {
	// maxCondition leaves the smallest singular value about three of a float64's sixteen digits.
	const maxCondition = 1e13
	scale := make([]float64, len(m.Scale))
	for i := range scale {
		row := factor.RawRowView(i)
		scale[i] = math.Sqrt(vec.Dot(row, row))
		vec.Scale(row, 1/scale[i])
	}
	if !allFinite(factor) {
		return
	}
	var svd mat.SVD
	converged := svd.Factorize(factor, mat.SVDFullU)
	usable := converged && svd.Cond() < maxCondition
	if !usable {
		return
	}
	var u mat.Dense
	svd.UTo(&u)
	m.Scale = scale
	m.Directions = mat.DenseCopyOf(u.T()).RawMatrix().Data // the columns of U, one after another
	m.Stretch = svd.Values(nil)
}
