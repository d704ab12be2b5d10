package sampler

import "github.com/maltgrid/maltgrid/internal/vec"

// A metric is a linear map x = Aq under which the target looks like N(0, I) in q.
// Velocities and forces live in q, so the samplers read as if it were not there.
//
// A = D(I + Σₖ (sₖ − 1)uₖuₖᵀ), with D diagonal and the uₖ orthonormal. No D is
// the identity, no uₖ a diagonal metric, and d of them a dense one.
type metric struct {
	scale      []float64 // D
	directions []float64 // uₖ, one after another
	stretch    []float64 // sₖ

	dense       *vec.Matrix // the factor that follows D, multiplied out, or nil
	out, scaled []float64   // scratch: each method's result is valid until the next call
}

// multiplyOut makes push and pull one product each, if there are enough directions for that to be quicker.
func (m *metric) multiplyOut() {
	dim := len(m.scale)
	if m.dense = nil; dim == 0 || 4*len(m.stretch) < dim {
		return
	}
	dense, axis := vec.NewMatrix(dim), make([]float64, dim)
	for j := range axis {
		axis[j] = 1
		copy(dense.Column(j), m.stretched(axis, false))
		axis[j] = 0
	}
	m.dense = dense
}

// push returns Av, the rate at which x changes.
func (m *metric) push(v []float64) []float64 {
	if m.scale == nil {
		return v
	}
	vec.Mul(m.out, m.scale, m.stretched(v, false))
	return m.out
}

// pull returns Aᵀgrad, the gradient with respect to q.
func (m *metric) pull(grad []float64) []float64 {
	if m.scale == nil {
		return grad
	}
	vec.Mul(m.scaled, m.scale, grad)
	return m.stretched(m.scaled, false)
}

// whiten returns A⁻¹x.
func (m *metric) whiten(x []float64) []float64 {
	if m.scale == nil {
		return x
	}
	for i, s := range m.scale {
		m.scaled[i] = x[i] / s
	}
	return m.stretched(m.scaled, true)
}

// stretched applies the factor of A that follows D, or its inverse.
func (m *metric) stretched(v []float64, inverse bool) []float64 {
	if len(m.stretch) == 0 {
		return v
	}
	if m.dense != nil && !inverse {
		return m.dense.Times(v)
	}
	copy(m.out, v)
	for k, s := range m.stretch {
		if inverse {
			s = 1 / s
		}
		u := m.directions[k*len(v):]
		vec.Axpy(m.out, (s-1)*vec.Dot(v, u), u)
	}
	return m.out
}
