package sampler

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A metric is a linear map x = Aq under which the target looks like N(0, I) in q.
// Velocities and forces live in q, so the samplers read as if it were not there.
//
// A = D(I + Σₖ (sₖ − 1)uₖuₖᵀ), with D diagonal and the uₖ orthonormal. The identity has
// neither D nor any uₖ, a diagonal metric has only D, and a dense one has d of the uₖ.
type metric struct {
	scale      []float64 // D
	directions []float64 // uₖ, one after another
	stretch    []float64 // sₖ

	dense       *vec.Matrix // the factor that follows D, multiplied out, or nil
	out, scaled []float64   // scratch: each method's result is valid until the next call
}

// multiplyOut makes push and pull one product each, if there are enough directions for that to be quicker.
func (m *metric) multiplyOut() {
	// columnsPerDirection of a matrix product cost about as much as applying one direction by itself.
	const columnsPerDirection = 4
	dim := len(m.scale)
	m.dense = nil // so that stretched works from the directions
	if dim == 0 || columnsPerDirection*len(m.stretch) < dim {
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

// push returns Av, the rate at which x changes.
func (m *metric) push(v []float64) []float64 {
	if m.scale == nil {
		return v
	}
	vec.Mul(m.out, m.scale, m.stretched(v))
	return m.out
}

// pull returns Aᵀgrad, the gradient with respect to q.
func (m *metric) pull(grad []float64) []float64 {
	if m.scale == nil {
		return grad
	}
	vec.Mul(m.scaled, m.scale, grad)
	return m.stretched(m.scaled)
}

// whiten returns A⁻¹x.
func (m *metric) whiten(x []float64) []float64 {
	if m.scale == nil {
		return x
	}
	for i, s := range m.scale {
		m.scaled[i] = x[i] / s
	}
	return m.unstretched(m.scaled)
}

// stretched applies the factor of A that follows D.
func (m *metric) stretched(v []float64) []float64 {
	if len(m.stretch) == 0 {
		return v
	}
	if m.dense != nil {
		return m.dense.Times(v)
	}
	copy(m.out, v)
	for k, s := range m.stretch {
		u := m.direction(k)
		vec.Axpy(m.out, (s-1)*vec.Dot(v, u), u)
	}
	return m.out
}

// unstretched is the inverse of stretched.
func (m *metric) unstretched(v []float64) []float64 {
	if len(m.stretch) == 0 {
		return v
	}
	copy(m.out, v)
	for k, s := range m.stretch {
		u := m.direction(k)
		vec.Axpy(m.out, (1/s-1)*vec.Dot(v, u), u)
	}
	return m.out
}

// direction returns uₖ.
func (m *metric) direction(k int) []float64 {
	dim := len(m.scale)
	return m.directions[k*dim : (k+1)*dim]
}

// setScales makes the metric diagonal.
func (m *metric) setScales(scale []float64) {
	m.become(&metric{scale: scale})
}

// become makes m the same map as other, with which it then shares nothing.
func (m *metric) become(other *metric) {
	m.scale = slices.Clone(other.scale)
	m.directions = slices.Clone(other.directions)
	m.stretch = slices.Clone(other.stretch)
	m.dense = nil
}

// logVolume returns log det A.
func (m *metric) logVolume() (sum float64) {
	for _, factor := range slices.Concat(m.scale, m.stretch) {
		sum += math.Log(factor)
	}
	return sum
}

// variances returns the diagonal of AAᵀ, unless A is the identity, which is what the metric takes each coordinate's variance to be.
func (m *metric) variances() []float64 {
	dim := len(m.scale)
	variances := slices.Repeat([]float64{1}, dim)
	if len(m.stretch) == dim {
		clear(variances) // The directions are a basis. Leaving out the identity spares a cancellation.
	}
	for k, s := range m.stretch {
		weight := s * s
		if len(m.stretch) < dim {
			weight--
		}
		for i, u := range m.direction(k) {
			variances[i] += weight * u * u
		}
	}
	for i, s := range m.scale {
		variances[i] *= s * s
	}
	return variances
}
