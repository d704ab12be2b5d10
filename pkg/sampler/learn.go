package sampler

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	maxRank = 32
	// diagonalWindows is how far into warm-up only scales are learned: correlations need more points.
	diagonalWindows = 30
)

// learn fits the metric to a window's centred points and gradients. It aims at
// the Σ = AAᵀ that solves Σ·Cov(∇Φ)·Σ = Cov(x), which for a Gaussian is its
// covariance however poorly the points cover it. A fit that fails changes nothing.
func (m *metric) learn(kind Metric, w *window, x, grad rows) {
	switch {
	case kind == Identity:
	case kind == Diagonal || w.end <= diagonalWindows:
		m.learnScales(w)
	case kind == Dense:
		m.learnDense(x, grad)
	default:
		m.learnScales(w)
		m.learnDirections(mapRows(x, m.whiten), mapRows(grad, m.pull))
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

func (m *metric) learnScales(w *window) {
	const mostChange = 1e4
	m.directions, m.stretch = nil, nil
	for i, old := range m.scale {
		if scale := math.Sqrt(math.Sqrt(w.moments[4*i+1] / w.moments[4*i+3])); scale > 0 {
			m.scale[i] = min(max(scale, old/mostChange), old*mostChange)
		}
	}
}

// learnDense corrects the present metric rather than starting afresh. Whitened
// points are well conditioned, so condition numbers are never squared, and what
// the points do not span keeps what earlier windows learned.
func (m *metric) learnDense(x, grad rows) {
	n, dim := len(x), len(m.scale)
	ridge := 1 / float64(n)
	if n >= 2*dim+10 {
		ridge = 1e-5
	}
	directions, stretch := balance(mapRows(x, m.whiten), mapRows(grad, m.pull), ridge)
	if stretch == nil {
		return
	}
	factor := mat.NewDense(dim, dim, nil)
	for k, u := range directions {
		vec.Axpby(u, stretch[k], m.push(u), 0)
		factor.SetCol(k, u)
	}
	scale := make([]float64, dim)
	for i := range scale {
		row := factor.RawRowView(i)
		scale[i] = math.Sqrt(vec.Dot(row, row))
		vec.Axpby(row, 0, row, 1/scale[i])
	}
	var svd mat.SVD
	if !vec.Finite(mat.Sum(factor)) || !svd.Factorize(factor, mat.SVDFullU) || !(svd.Cond() < 1e13) {
		return
	}
	var u mat.Dense
	svd.UTo(&u)
	m.scale, m.directions, m.stretch = scale, mat.DenseCopyOf(u.T()).RawMatrix().Data, svd.Values(nil)
}

// learnDirections adds to a diagonal metric the directions whose variance under it is outside [1/2, 2].
func (m *metric) learnDirections(q, force rows) {
	basis := orthonormal(slices.Concat(q, force))
	if len(basis) == 0 {
		return
	}
	coordinates := func(v []float64) []float64 {
		out := make([]float64, len(basis))
		for k, b := range basis {
			out[k] = vec.Dot(v, b)
		}
		return out
	}
	directions, stretch := balance(mapRows(q, coordinates), mapRows(force, coordinates), 0.1/float64(len(q)))
	var kept []int
	badness := func(k int) float64 { return max(stretch[k], 1/stretch[k]) }
	for k := range stretch {
		if badness(k) > math.Sqrt2 {
			kept = append(kept, k)
		}
	}
	slices.SortStableFunc(kept, func(a, b int) int { return cmp.Compare(badness(b), badness(a)) })
	for _, k := range kept[:min(len(kept), maxRank)] {
		u := make([]float64, len(m.scale))
		for j, b := range basis {
			vec.Axpy(u, directions[k][j], b)
		}
		m.directions, m.stretch = append(m.directions, u...), append(m.stretch, stretch[k])
	}
}

// orthonormal returns a basis of the span of vectors, by Gram–Schmidt applied twice.
func orthonormal(vectors rows) (basis rows) {
	for _, v := range vectors {
		v = slices.Clone(v)
		size := vec.Dot(v, v)
		for range 2 {
			for _, b := range basis {
				vec.Axpy(v, -vec.Dot(v, b), b)
			}
		}
		if left := vec.Dot(v, v); left > 1e-16*size {
			vec.Axpby(v, 0, v, 1/math.Sqrt(left))
			basis = append(basis, v)
		}
	}
	return basis
}

// balance returns the eigenvectors, and the square roots of the eigenvalues, of
// Σ = F^−½(F^½QF^½)^½F^−½, where Q and F are the covariances of q and force plus
// ridge·I. It returns nil if they are not finite.
func balance(q, force rows, ridge float64) (directions rows, stretch []float64) {
	f, ok := decompose(covariance(force, ridge), ridge)
	if !ok {
		return nil, nil
	}
	middle, ok := decompose(sandwich(f.power(0.5), covariance(q, ridge)), ridge*ridge)
	if !ok {
		return nil, nil
	}
	sigma, ok := decompose(sandwich(f.power(-0.5), middle.power(0.5)), 1e-12)
	if !ok {
		return nil, nil
	}
	for k, value := range sigma.values {
		directions, stretch = append(directions, mat.Col(nil, k, &sigma.vectors)), append(stretch, math.Sqrt(value))
	}
	return directions, stretch
}

func covariance(points rows, ridge float64) *mat.Dense {
	dim := len(points[0])
	c := mat.NewDense(dim, dim, nil)
	for i := range dim {
		c.Set(i, i, ridge)
		for _, p := range points {
			vec.Axpy(c.RawRowView(i), p[i]/float64(len(points)), p)
		}
	}
	return c
}

func sandwich(outer, inner mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Product(outer, inner, outer.T())
	return &product
}

// A spectrum is the eigendecomposition of a positive definite matrix.
type spectrum struct {
	vectors mat.Dense
	values  []float64
}

// decompose raises to floor any eigenvalue that rounding has put below it.
func decompose(m *mat.Dense, floor float64) (*spectrum, bool) {
	var eigen mat.EigenSym
	if !vec.Finite(mat.Sum(m)) || !eigen.Factorize(mat.NewSymDense(m.RawMatrix().Rows, m.RawMatrix().Data), true) {
		return nil, false
	}
	s := &spectrum{values: eigen.Values(nil)}
	eigen.VectorsTo(&s.vectors)
	for k, v := range s.values {
		s.values[k] = max(v, floor)
	}
	return s, true
}

func (s *spectrum) power(p float64) *mat.Dense {
	values := make([]float64, len(s.values))
	for k, v := range s.values {
		values[k] = math.Pow(v, p)
	}
	return sandwich(&s.vectors, mat.NewDiagDense(len(values), values))
}
