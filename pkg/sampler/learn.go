package sampler

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// scalesOnlyUntil is the iteration up to which windows learn only scales: correlations need more points.
	scalesOnlyUntil = 30
	// maxRank bounds the directions of a low-rank metric, each of which costs two passes over a vector at every use.
	maxRank = 32
	// ridgePoints is the weight of the diagonal metric in a fit of directions, counted in points.
	ridgePoints = 0.1
)

// learn fits the metric to a window's centred points and gradients. It aims at
// the Σ = AAᵀ that solves Σ·Cov(∇Φ)·Σ = Cov(x), which for a Gaussian is its
// covariance however poorly the points cover it. A fit that fails changes nothing.
func (m *metric) learn(kind Metric, w *window, x, grad rows) {
	switch {
	case kind == Identity:
		// There is nothing to learn.
	case kind == Diagonal || w.end <= scalesOnlyUntil:
		m.learnScales(w)
	case kind == Dense:
		m.learnDense(x, grad)
	default:
		m.learnScales(w)
		m.learnDirections(x, grad)
	}
	m.multiplyOut()
}

// guessScales sets a diagonal metric from one gradient. For a Gaussian, one unit from the mode, it is exact.
func (m *metric) guessScales(grad []float64) {
	// These keep every scale between 1e-12 and 1e6, however flat or steep the start is.
	const gentlest, steepest = 1e-12, 1e24
	m.scale = make([]float64, len(grad))
	for i, g := range grad {
		m.scale[i] = 1
		if g != 0 {
			m.scale[i] = 1 / math.Sqrt(min(max(math.Abs(g), gentlest), steepest))
		}
	}
}

// learnScales makes the metric diagonal, with σᵢ² = √(Var xᵢ / Var ∂ᵢΦ).
func (m *metric) learnScales(w *window) {
	// mostChange bounds the factor by which one window can move a scale, as a coordinate of constant gradient gives +Inf.
	const mostChange = 1e4
	m.directions = nil
	m.stretch = nil
	for i, old := range m.scale {
		// A coordinate that never moved gives 0 or NaN, and keeps its scale.
		if scale := math.Sqrt(math.Sqrt(w.varianceRatio(i))); scale > 0 {
			m.scale[i] = min(max(scale, old/mostChange), old*mostChange)
		}
	}
}

// learnDense corrects the present metric rather than starting afresh. Whitened
// points are well conditioned, so condition numbers are never squared, and what
// the points do not span keeps what earlier windows learned.
func (m *metric) learnDense(x, grad rows) {
	dim := len(m.scale)
	q := mapRows(x, m.whiten)
	force := mapRows(grad, m.pull)
	directions, stretch, ok := fitCovariance(q, force, denseRidge(len(x), dim))
	if !ok {
		return
	}
	// The fit is in the coordinates q, so column k of the new A is sₖ·Auₖ.
	factor := mat.NewDense(dim, dim, nil)
	for k, u := range directions {
		setMultiple(u, stretch[k], m.push(u))
		factor.SetCol(k, u)
	}
	m.setFactor(factor)
}

// denseRidge returns what is added to the diagonal of the covariances of n whitened points. It holds
// the metric as it is in directions that the points barely span.
func denseRidge(n, dim int) float64 {
	// slightRidge serves only to keep the covariances invertible.
	const slightRidge = 1e-5
	if spanWell(n, dim) {
		return slightRidge
	}
	return 1 / float64(n)
}

// spanWell reports whether n points are enough to span every direction well.
func spanWell(n, dim int) bool {
	const pointsPerDim, sparePoints = 2, 10
	return n >= pointsPerDim*dim+sparePoints
}

// setFactor gives the metric the same AAᵀ as factor, which it overwrites, unless factor is all but singular.
// D takes the lengths of the rows. What remains is USVᵀ, in which Vᵀ only rotates q, so U and S are all that is kept.
func (m *metric) setFactor(factor *mat.Dense) {
	// maxCondition leaves the smallest singular value about three of a float64's sixteen digits.
	const maxCondition = 1e13
	scale := make([]float64, len(m.scale))
	for i := range scale {
		row := factor.RawRowView(i)
		scale[i] = math.Sqrt(vec.Dot(row, row))
		multiply(row, 1/scale[i])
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
	m.scale = scale
	m.directions = mat.DenseCopyOf(u.T()).RawMatrix().Data // the columns of U, one after another
	m.stretch = svd.Values(nil)
}

// learnDirections adds to a diagonal metric the directions that it serves worst. The points say nothing
// outside their own span, so the fit is made within it, at a cost that is linear in the dimension.
func (m *metric) learnDirections(x, grad rows) {
	q := mapRows(x, m.whiten)
	force := mapRows(grad, m.pull)
	span := orthonormalBasis(slices.Concat(q, force))
	if len(span) == 0 {
		return
	}
	ridge := ridgePoints / float64(len(q))
	directions, stretch, ok := fitCovariance(mapRows(q, span.coordinates), mapRows(force, span.coordinates), ridge)
	if !ok {
		return
	}
	for _, k := range worstServed(stretch) {
		m.directions = append(m.directions, span.vector(directions[k])...)
		m.stretch = append(m.stretch, stretch[k])
	}
}

// worstServed returns the indices of up to maxRank directions whose variance, stretch², lies outside [1/2, 2].
// The furthest from 1 comes first.
func worstServed(stretch []float64) []int {
	mismatch := func(k int) float64 { return max(stretch[k], 1/stretch[k]) }
	var worst []int
	for k := range stretch {
		if mismatch(k) > math.Sqrt2 {
			worst = append(worst, k)
		}
	}
	slices.SortStableFunc(worst, func(a, b int) int { return cmp.Compare(mismatch(b), mismatch(a)) })
	return worst[:min(len(worst), maxRank)]
}
