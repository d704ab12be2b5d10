// This file solves the equation that defines the metric. See "Estimating the metric" in docs/methods.md.

package metricfit

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// solveCovariance solves ΣFΣ = Q by equation (W4). Q and F are the covariances of the positions and of the gradients, plus ridge·I:
//
//	Σ = F^−½ (F^½ Q F^½)^½ F^−½
//
// It returns the eigenvectors of Σ and the square roots of its eigenvalues, or false if Σ cannot be computed.
func solveCovariance(draws Draws, ridge float64) (directions Points, stretch []float64, ok bool) {
	// leastVariance keeps every stretch at 1e-6 or more, so that the metric can be inverted.
	const leastVariance = 1e-12

	// Without rounding, no eigenvalue of F would be below ridge, and none of F^½QF^½ below its square.
	f, ok := decompose(covariance(draws.Grad, ridge), ridge)
	if !ok {
		return nil, nil, false
	}
	middle, ok := decompose(sandwich(f.power(0.5), covariance(draws.X, ridge)), ridge*ridge)
	if !ok {
		return nil, nil, false
	}
	sigma, ok := decompose(sandwich(f.power(-0.5), middle.power(0.5)), leastVariance)
	if !ok {
		return nil, nil, false
	}
	for k, variance := range sigma.values {
		directions = append(directions, mat.Col(nil, k, &sigma.vectors))
		stretch = append(stretch, math.Sqrt(variance))
	}
	return directions, stretch, true
}

// covariance returns the covariance of centred points, plus ridge·I.
func covariance(points Points, ridge float64) *mat.Dense {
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

// sandwich returns outer·inner·outerᵀ.
func sandwich(outer, inner mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Product(outer, inner, outer.T())
	return &product
}

// allFinite reports whether every entry of m is finite. One infinite or NaN entry makes the sum so too.
func allFinite(m *mat.Dense) bool { return vec.Finite(mat.Sum(m)) }

// A spectrum is the eigendecomposition of a positive definite matrix.
type spectrum struct {
	vectors mat.Dense // one to a column
	values  []float64
}

// decompose returns the spectrum of a symmetric matrix. It raises to floor any eigenvalue that rounding has put below it.
func decompose(m *mat.Dense, floor float64) (*spectrum, bool) {
	if !allFinite(m) {
		return nil, false
	}
	const withVectors = true
	raw := m.RawMatrix()
	var eigen mat.EigenSym
	if converged := eigen.Factorize(mat.NewSymDense(raw.Rows, raw.Data), withVectors); !converged {
		return nil, false
	}
	s := &spectrum{values: eigen.Values(nil)}
	eigen.VectorsTo(&s.vectors)
	for k, v := range s.values {
		s.values[k] = max(v, floor)
	}
	return s, true
}

// power returns the matrix raised to p.
func (s *spectrum) power(p float64) *mat.Dense {
	values := make([]float64, len(s.values))
	for k, v := range s.values {
		values[k] = math.Pow(v, p)
	}
	return sandwich(&s.vectors, mat.NewDiagDense(len(values), values))
}
