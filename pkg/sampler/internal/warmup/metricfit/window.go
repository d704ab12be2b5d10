// This file collects the draws that a metric is estimated from. See "Estimating the metric" in docs/methods.md.

package metricfit

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
)

// FewestDraws is the least number of draws that anything is estimated from. Two centred draws only mirror each other.
const FewestDraws = 3

// Draws are positions and the gradients of Φ at them, each less its mean.
type Draws struct{ X, Grad Points }

// Whitened returns a copy of the draws in the metric's coordinates: A⁻¹x and Aᵀ∇Φ.
func (d Draws) Whitened(m *metric.Metric) Draws {
	return Draws{X: d.X.Map(m.Solve), Grad: d.Grad.Map(m.TransposeTimes)}
}

// A Window collects the accepted draws of consecutive iterations of warm-up.
type Window struct {
	// The window covers the iterations after Start, up to and including End.
	Start, End int
	// Count is the number of draws added.
	Count int
	// moments holds the moments of all the draws, momentsPerCoordinate values for each coordinate.
	moments []float64
	// x and grad hold an evenly thinned subset of the draws, one after another.
	x, grad []float64
}

// The order of one coordinate's moments, which checkpoints hold. Squares are summed about the mean.
const (
	xMean = iota
	xSquares
	gradMean
	gradSquares
	momentsPerCoordinate
)

// NewWindow returns an empty window for the iterations after start, up to and including end.
func NewWindow(start, end, dim int) Window {
	return Window{Start: start, End: end, moments: make([]float64, momentsPerCoordinate*dim)}
}

// Clone returns a copy of the window that shares no memory with it.
func (w *Window) Clone() Window {
	clone := *w
	clone.moments = slices.Clone(w.moments)
	clone.x = slices.Clone(w.x)
	clone.grad = slices.Clone(w.grad)
	return clone
}

// Capacity returns N, the most draws that a window stores. It is bounded because every checkpoint in warm-up carries them.
func Capacity(kind metric.Kind, dim int) int {
	const (
		// A full covariance needs more draws than it has dimensions.
		fewestDense, densePerDim = 400, 2
		// Other metrics keep as many draws as make keptValues numbers: 6.4 MB with their gradients.
		keptValues = 400_000
		// The upper bound limits the work of a low-rank fit, which is cubic in the draws. The lower still shows the largest scale.
		fewest, most = 8, 200
	)
	if kind == metric.Dense {
		return max(fewestDense, densePerDim*dim)
	}
	return min(most, max(fewest, keptValues/dim))
}

// Add records the draw x, which was accepted at the given iteration, and its gradient.
func (w *Window) Add(x, grad []float64, iteration, capacity int) {
	w.Count++
	for i := range x {
		m := w.momentsOf(i)
		UpdateMoments(&m[xMean], &m[xSquares], x[i], w.Count)
		UpdateMoments(&m[gradMean], &m[gradSquares], grad[i], w.Count)
	}
	// The draw is stored if kept/capacity has fallen behind elapsed/length.
	kept := len(w.x) / len(x)
	elapsed, length := iteration-w.Start, w.End-w.Start
	if kept*length < elapsed*capacity {
		w.x = append(w.x, x...)
		w.grad = append(w.grad, grad...)
	}
}

// UpdateMoments is Welford's update of a mean, and of the sum of squares about it, by the nth value.
func UpdateMoments(mean, squares *float64, value float64, n int) {
	offset := value - *mean
	*mean += offset / float64(n)
	*squares += offset * (value - *mean)
}

// MergeMoments updates the mean and the sum of squares of n values by the same moments of otherN more values.
func MergeMoments(mean, squares *float64, n int, otherMean, otherSquares float64, otherN int) {
	offset := otherMean - *mean
	share := float64(otherN) / float64(n+otherN)
	*mean += offset * share
	*squares += otherSquares + offset*offset*float64(n)*share
}

func (w *Window) momentsOf(coordinate int) *[momentsPerCoordinate]float64 {
	return (*[momentsPerCoordinate]float64)(w.moments[momentsPerCoordinate*coordinate:])
}

// Mean returns the mean of coordinate i.
func (w *Window) Mean(i int) float64 { return w.momentsOf(i)[xMean] }

// Variance returns the variance of coordinate i.
func (w *Window) Variance(i int) float64 { return w.momentsOf(i)[xSquares] / float64(w.Count) }

// Scale returns (Var xᵢ / Var ∂ᵢΦ)^¼ for coordinate i, which is equation (W5).
func (w *Window) Scale(i int) float64 {
	m := w.momentsOf(i)
	return math.Sqrt(math.Sqrt(m[xSquares] / m[gradSquares]))
}

// Centre centres the kept draws in place and returns them, or false if they are fewer than [FewestDraws].
func (w *Window) Centre(dim int) (Draws, bool) {
	if len(w.x)/dim < FewestDraws {
		return Draws{}, false
	}
	return Draws{X: centred(w.x, dim), Grad: centred(w.grad, dim)}, true
}

// CentredSubset is [Window.Centre] for a copy of no more than most of the kept draws. It leaves the window as it is.
func (w *Window) CentredSubset(dim, most int) (Draws, bool) {
	subset := func(flat []float64) []float64 {
		return slices.Concat(Points(slices.Collect(slices.Chunk(flat, dim))).Thinned(most)...)
	}
	copied := Window{x: subset(w.x), grad: subset(w.grad)}
	return copied.Centre(dim)
}

// Merge returns a window that has the draws of all the given windows, chain after chain.
func Merge(windows []*Window, dim int) Window {
	merged := NewWindow(windows[0].Start, windows[0].End, dim)
	var x, grad Points
	for _, w := range windows {
		if w.Count == 0 {
			continue
		}
		x = append(x, w.x)
		grad = append(grad, w.grad)
		for i := range dim {
			m, other := merged.momentsOf(i), w.momentsOf(i)
			MergeMoments(&m[xMean], &m[xSquares], merged.Count, other[xMean], other[xSquares], w.Count)
			MergeMoments(&m[gradMean], &m[gradSquares], merged.Count, other[gradMean], other[gradSquares], w.Count)
		}
		merged.Count += w.Count
	}
	merged.x = slices.Concat(x...)
	merged.grad = slices.Concat(grad...)
	return merged
}

// Code writes or reads the window. Stores hold this encoding.
func (w *Window) Code(c *codec.Coder) {
	c.Count(&w.Start, &w.End, &w.Count)
	c.Floats(&w.moments, &w.x, &w.grad)
}

// HasDim reports whether a window that was read from a checkpoint holds whole draws of the given dimension.
func (w *Window) HasDim(dim int) bool {
	return len(w.moments) == momentsPerCoordinate*dim && len(w.x) == len(w.grad) && len(w.x)%max(dim, 1) == 0
}
