package sampler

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

// varianceRatio returns Var xᵢ / Var ∂ᵢΦ for coordinate i.
func (w *window) varianceRatio(i int) float64 {
	m := w.momentsOf(i)
	return m[xSquares] / m[gradSquares]
}

// centre subtracts their means from the kept points and returns them, or false if they are too few to learn from.
func (w *window) centre(dim int) (x, grad rows, ok bool) {
	// Two centred points only mirror each other.
	const fewestPoints = 3
	if len(w.x)/dim < fewestPoints {
		return nil, nil, false
	}
	return centreRows(w.x, dim), centreRows(w.grad, dim), true
}
