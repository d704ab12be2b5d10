package sampler

import "slices"

// A window gathers the accepted points of a stretch of warm-up.
type window struct {
	// The window covers the iterations after start, up to and including end.
	start, end int
	// count is the number of points added.
	count int
	// moments holds those of all the points, momentsPerCoordinate to a coordinate.
	moments []float64
	// x and grad hold an evenly thinned subset of the points, one after another.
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

func newWindow(start, end, dim int) window {
	return window{start: start, end: end, moments: make([]float64, momentsPerCoordinate*dim)}
}

// windowCapacity bounds the points that a window keeps, because every checkpoint in warm-up carries them.
func windowCapacity(kind Metric, dim int) int {
	const (
		// A full covariance needs more points than it has dimensions.
		fewestDensePoints, densePointsPerDim = 400, 2
		// Other metrics keep as many points as make keptValues numbers: 6.4 MB with their gradients.
		keptValues = 400_000
		// The most bounds the work of a low-rank fit, which is cubic in the points. The fewest still show the widest scale.
		fewestPoints, mostPoints = 8, 200
	)
	if kind == Dense {
		return max(fewestDensePoints, densePointsPerDim*dim)
	}
	return min(mostPoints, max(fewestPoints, keptValues/dim))
}

// add takes in the point accepted at the given iteration.
func (w *window) add(p *point, iteration, capacity int) {
	w.count++
	for i, x := range p.x {
		m := w.momentsOf(i)
		updateMoments(&m[xMean], &m[xSquares], x, w.count)
		updateMoments(&m[gradMean], &m[gradSquares], p.grad[i], w.count)
	}
	// The point is kept if kept/capacity has fallen behind elapsed/length.
	kept := len(w.x) / len(p.x)
	elapsed, length := iteration-w.start, w.end-w.start
	if kept*length < elapsed*capacity {
		w.x = append(w.x, p.x...)
		w.grad = append(w.grad, p.grad...)
	}
}

// updateMoments is Welford's update of a mean, and of the sum of squares about it, by the nth value.
func updateMoments(mean, squares *float64, value float64, n int) {
	offset := value - *mean
	*mean += offset / float64(n)
	*squares += offset * (value - *mean)
}

func (w *window) momentsOf(coordinate int) *[momentsPerCoordinate]float64 {
	return (*[momentsPerCoordinate]float64)(w.moments[momentsPerCoordinate*coordinate:])
}

// variance returns Var xᵢ for coordinate i.
func (w *window) variance(i int) float64 { return w.momentsOf(i)[xSquares] / float64(w.count) }

// varianceRatio returns Var xᵢ / Var ∂ᵢΦ for coordinate i.
func (w *window) varianceRatio(i int) float64 {
	m := w.momentsOf(i)
	return m[xSquares] / m[gradSquares]
}

// fewestPoints can be learned from. Two centred points only mirror each other.
const fewestPoints = 3

// centre subtracts their means from the kept points and returns them, or false if they are too few to learn from.
func (w *window) centre(dim int) (x, grad rows, ok bool) {
	if len(w.x)/dim < fewestPoints {
		return nil, nil, false
	}
	return centreRows(w.x, dim), centreRows(w.grad, dim), true
}

// whitened returns copies of up to most of the kept points and their forces, centred and in the metric's coordinates.
func (w *window) whitened(m *metric, dim, most int) (q, force rows, ok bool) {
	some := func(flat []float64) []float64 {
		return slices.Concat(rows(slices.Collect(slices.Chunk(flat, dim))).thinned(most)...)
	}
	copied := window{x: some(w.x), grad: some(w.grad)}
	x, grad, ok := copied.centre(dim)
	return mapRows(x, m.whiten), mapRows(grad, m.pull), ok
}

// mergeWindows returns the window that has the points of all the given ones, chain after chain.
func mergeWindows(windows []*window, dim int) window {
	merged := newWindow(windows[0].start, windows[0].end, dim)
	var x, grad rows
	for _, w := range windows {
		if w.count == 0 {
			continue
		}
		x = append(x, w.x)
		grad = append(grad, w.grad)
		for i := range dim {
			m, other := merged.momentsOf(i), w.momentsOf(i)
			mergeMoments(&m[xMean], &m[xSquares], merged.count, other[xMean], other[xSquares], w.count)
			mergeMoments(&m[gradMean], &m[gradSquares], merged.count, other[gradMean], other[gradSquares], w.count)
		}
		merged.count += w.count
	}
	merged.x = slices.Concat(x...)
	merged.grad = slices.Concat(grad...)
	return merged
}

// mergeMoments adds to the mean and the sum of squares of n values those of otherN more.
func mergeMoments(mean, squares *float64, n int, otherMean, otherSquares float64, otherN int) {
	offset := otherMean - *mean
	share := float64(otherN) / float64(n+otherN)
	*mean += offset * share
	*squares += otherSquares + offset*offset*float64(n)*share
}
