// Package metricfit estimates a metric, and the target's scales under it, from draws and their gradients.
//
// Every estimator aims at the Σ = AAᵀ that solves Σ·Cov(∇Φ)·Σ = Cov(x), equation (W3). For a Gaussian that is its
// covariance, however poorly the draws cover it. An estimate that fails leaves the metric as it was.
//
// See "Estimating the metric" in docs/methods.md. This file has the diagonal estimators.
package metricfit

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
)

// FromGradient sets a first diagonal metric, Dᵢ = |∂ᵢΦ|^−½. It is exact for a Gaussian at one unit from its mode.
func FromGradient(m *metric.Metric, grad []float64) {
	// These bounds keep every scale between 1e-12 and 1e6, however flat or steep the start is.
	const gentlest, steepest = 1e-12, 1e24
	m.Scale = make([]float64, len(grad))
	for i, g := range grad {
		m.Scale[i] = 1
		if g != 0 {
			m.Scale[i] = 1 / math.Sqrt(min(max(math.Abs(g), gentlest), steepest))
		}
	}
}

// Diagonal makes the metric diagonal, with the scales of equation (W5).
func Diagonal(m *metric.Metric, w *Window) {
	// mostChange bounds the factor by which one window can move a scale, as a coordinate of constant gradient gives +Inf.
	const mostChange = 1e4
	m.Directions = nil
	m.Stretch = nil
	for i, old := range m.Scale {
		// A coordinate that never moved gives 0 or NaN, and keeps its scale.
		if scale := w.Scale(i); scale > 0 {
			m.Scale[i] = min(max(scale, old/mostChange), old*mostChange)
		}
	}
}

// WidenScales raises the scale of each coordinate whose draws vary more than the metric assumes, as the log of a
// group-level standard deviation does. It is equation (W7). A wider scale needs a smaller step size, which costs
// little if the coordinate is one of many, and too much if it is one of few.
func WidenScales(m *metric.Metric, w *Window) {
	const (
		// A coordinate's excess eᵢ is its standard deviation over the one that the metric assumes.
		// An excess within a factor of tolerance of the median excess is taken for sampling error.
		tolerance = 1.1
		// The widening is rᵢ, the excess relative to that bound, to this power. On hierarchical models anything from 0.5 to 1 did about as well.
		power = 0.75
		// rᵢ times the widening may reach √(d/dimsPerStiffness). So below 13 dimensions next to nothing changes.
		dimsPerStiffness = 8
	)
	dim := len(m.Scale)
	excess := m.Variances()
	for i, assumed := range excess {
		excess[i] = math.Sqrt(w.Variance(i) / assumed)
	}
	usual := tolerance * slices.Sorted(slices.Values(excess))[dim/2]
	stiffest := math.Sqrt(float64(dim) / dimsPerStiffness)
	for i := range excess {
		ratio := excess[i] / usual
		if widening := min(math.Pow(ratio, power), stiffest/ratio); widening > 1 {
			m.Scale[i] *= widening
		}
	}
}
