// Package metric holds the inverse mass matrix of a sampler, as a linear change of variables.
//
// See "The metric" in docs/methods.md.
package metric

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Kind is the form of metric that warm-up estimates.
type Kind string

// The kinds, under the names that package sampler gives them.
const (
	Identity Kind = "identity"
	Diagonal Kind = "diag"
	Dense    Kind = "dense"
	LowRank  Kind = "low-rank"
)

// A Metric is the map x = Aq of equation (W1), under which the target should look like N(0, I) in q.
// The inverse mass matrix is AAᵀ. Velocities are in q, so the kernels read as if the mass were 1.
//
// A = D(I + Σₖ (sₖ − 1)uₖuₖᵀ), with D diagonal and the uₖ orthonormal (W2). The identity has
// neither D nor any uₖ, a diagonal metric has only D, and a dense one has d of the uₖ.
//
// The vector that a product returns is its argument or scratch space, and is valid until the next product.
// Whoever changes Directions or Stretch must then call [Metric.Precompute].
type Metric struct {
	Scale      []float64 // the diagonal of D
	Directions []float64 // the uₖ, one after another
	Stretch    []float64 // the sₖ

	dense       *vec.Matrix // I + Σₖ (sₖ − 1)uₖuₖᵀ as a matrix, or nil
	out, scaled []float64   // scratch space
}

// New returns the identity in the given dimension.
func New(dim int) Metric {
	return Metric{out: vec.Make[float64](dim), scaled: vec.Make[float64](dim)}
}

// Precompute multiplies the directions out into a matrix, if they are so many that one matrix product is quicker.
func (m *Metric) Precompute() {
	// columnsPerDirection of a matrix product cost about as much as applying one direction by itself.
	const columnsPerDirection = 4
	dim := len(m.Scale)
	m.dense = nil // so that stretched works from the directions
	if dim == 0 || columnsPerDirection*len(m.Stretch) < dim {
		return
	}
	dense := vec.NewMatrix(dim)
	axis := make([]float64, dim)
	for j := range axis {
		axis[j] = 1
		copy(dense.Column(j), m.stretched(axis))
		axis[j] = 0
	}
	m.dense = dense
}

// Times returns Av, which turns a velocity in q into the rate at which x changes.
func (m *Metric) Times(v []float64) []float64 {
	if m.Scale == nil {
		return v
	}
	vec.Mul(m.out, m.Scale, m.stretched(v))
	return m.out
}

// TransposeTimes returns Aᵀgrad, which turns a gradient with respect to x into one with respect to q.
func (m *Metric) TransposeTimes(grad []float64) []float64 {
	if m.Scale == nil {
		return grad
	}
	vec.Mul(m.scaled, m.Scale, grad)
	return m.stretched(m.scaled)
}

// Solve returns q = A⁻¹x.
func (m *Metric) Solve(x []float64) []float64 {
	if m.Scale == nil {
		return x
	}
	for i, s := range m.Scale {
		m.scaled[i] = x[i] / s
	}
	return m.unstretched(m.scaled)
}

// stretched returns (I + Σₖ (sₖ − 1)uₖuₖᵀ)v.
func (m *Metric) stretched(v []float64) []float64 {
	if len(m.Stretch) == 0 {
		return v
	}
	if m.dense != nil {
		return m.dense.Times(v)
	}
	copy(m.out, v)
	for k, s := range m.Stretch {
		u := m.direction(k)
		vec.Axpy(m.out, (s-1)*vec.Dot(v, u), u)
	}
	return m.out
}

// unstretched is the inverse of stretched.
func (m *Metric) unstretched(v []float64) []float64 {
	if len(m.Stretch) == 0 {
		return v
	}
	copy(m.out, v)
	for k, s := range m.Stretch {
		u := m.direction(k)
		vec.Axpy(m.out, (1/s-1)*vec.Dot(v, u), u)
	}
	return m.out
}

// direction returns uₖ.
func (m *Metric) direction(k int) []float64 {
	dim := len(m.Scale)
	return m.Directions[k*dim : (k+1)*dim]
}

// SetDiagonal makes the metric diagonal, with a copy of the given scales.
func (m *Metric) SetDiagonal(scale []float64) {
	m.CopyFrom(&Metric{Scale: scale})
}

// CopyFrom makes m the same map as other. The two share no memory.
func (m *Metric) CopyFrom(other *Metric) {
	m.Scale = slices.Clone(other.Scale)
	m.Directions = slices.Clone(other.Directions)
	m.Stretch = slices.Clone(other.Stretch)
	m.dense = nil
}

// LogDet returns log det A.
func (m *Metric) LogDet() (sum float64) {
	for _, factor := range slices.Concat(m.Scale, m.Stretch) {
		sum += math.Log(factor)
	}
	return sum
}

// Variances returns the diagonal of AAᵀ, which is the variance that the metric assumes for each coordinate.
// For the identity it returns no values.
func (m *Metric) Variances() []float64 {
	dim := len(m.Scale)
	variances := slices.Repeat([]float64{1}, dim)
	if len(m.Stretch) == dim {
		clear(variances) // The directions are a basis. Leaving out the identity avoids a cancellation.
	}
	for k, s := range m.Stretch {
		weight := s * s
		if len(m.Stretch) < dim {
			weight--
		}
		for i, u := range m.direction(k) {
			variances[i] += weight * u * u
		}
	}
	for i, s := range m.Scale {
		variances[i] *= s * s
	}
	return variances
}

// Code writes or reads the metric. Stores hold this encoding.
func (m *Metric) Code(c *codec.Coder) {
	c.Floats(&m.Scale, &m.Directions, &m.Stretch)
	c.Require(len(m.Directions) == len(m.Stretch)*len(m.Scale))
}
