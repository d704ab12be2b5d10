package sampler

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// relearn fits the metric to the pooled points of several chains, as learn does to those of one. Unless they are
// enough for a dense metric, it keeps only the directions that other points confirm. It returns the factor,
// 1 or more, by which that changed the typical size of a point or of a force.
func (m *metric) relearn(kind Metric, w *window, x, grad rows) (change float64) {
	if kind == Identity {
		return 1
	}
	// A size is read well enough from sizePoints.
	const sizePoints = 32
	someX, someGrad := x.thinned(sizePoints), grad.thinned(sizePoints)
	spreadBefore, pullBefore := typicalSize(someX, m.whiten), typicalSize(someGrad, m.pull)
	m.multiplyOut()
	switch {
	case kind == Diagonal || w.end <= firstMeeting:
		m.learnScales(w)
	case kind == Dense && spanWell(len(x), len(m.scale)):
		m.learnDense(x, grad)
	default:
		m.learnScales(w)
		m.confirmDirections(x, grad)
	}
	m.widenSlowAxes(w)
	m.multiplyOut()
	return max(factorBetween(spreadBefore, typicalSize(someX, m.whiten)), factorBetween(pullBefore, typicalSize(someGrad, m.pull)))
}

// typicalSize returns the root mean square length of f(point).
func typicalSize(points rows, f func([]float64) []float64) float64 {
	return math.Sqrt(floats.Sum(meanSquares(mapRows(points, f))))
}

// factorBetween returns how many times the larger of two positive numbers is the smaller.
func factorBetween(a, b float64) float64 { return max(a/b, b/a) }

// widenSlowAxes gives more of its real width to a coordinate that is wider than the metric takes it to be, as the log
// of a group-level scale is. That makes it stiffer, which costs little among many coordinates and too much among few.
func (m *metric) widenSlowAxes(w *window) {
	const (
		// An excess below noise, over that of the median coordinate, is left alone.
		noise = 1.1
		// share of the log of the excess is made up. On hierarchical models anything from 0.5 to 1 did about as well.
		share = 0.75
		// The excess times the widening may reach √(d/dimsPerStiffness). So below 13 dimensions next to nothing changes.
		dimsPerStiffness = 8
	)
	dim := len(m.scale)
	excess := m.variances()
	for i, assumed := range excess {
		excess[i] = math.Sqrt(w.variance(i) / assumed)
	}
	usual := noise * slices.Sorted(slices.Values(excess))[dim/2]
	stiffest := math.Sqrt(float64(dim) / dimsPerStiffness)
	for i := range excess {
		ratio := excess[i] / usual
		if widening := min(math.Pow(ratio, share), stiffest/ratio); widening > 1 {
			m.scale[i] *= widening
		}
	}
}

// confirmDirections adds to a diagonal metric the directions that it serves worst. They are found in some of the
// points and measured in the others, in which a direction that was only noise looks like any other.
func (m *metric) confirmDirections(x, grad rows) {
	const (
		// findingPercent of the points find the directions, which takes more than to measure them.
		findingPercent = 70
		// candidates leaves room for some to prove noise.
		candidates = maxRank * 3 / 2
	)
	q := mapRows(x, m.whiten)
	force := mapRows(grad, m.pull)
	finding := len(q) * findingPercent / 100
	if len(q)-finding < fewestPoints {
		return
	}
	// Where the metric suits a Gaussian, the force equals q. So their difference lies in the directions that it does not suit.
	misfits := make(rows, finding)
	for i := range misfits {
		misfits[i] = difference(force[i], q[i])
	}
	span := principalSpan(misfits, candidates)
	if len(span) == 0 {
		return
	}
	ridge := ridgePoints / float64(finding)
	directions, stretch, ok := fitCovariance(mapRows(q[:finding], span.coordinates), mapRows(force[:finding], span.coordinates), ridge)
	if !ok {
		return
	}
	for k := range directions {
		directions[k] = span.vector(directions[k])
		stretch[k] = math.Sqrt(math.Sqrt(squaresAlong(directions[k], q[finding:]) / squaresAlong(directions[k], force[finding:])))
		if !vec.Finite(math.Log(stretch[k])) {
			stretch[k] = 1
		}
	}
	for _, k := range worstServed(stretch) {
		m.directions = append(m.directions, directions[k]...)
		m.stretch = append(m.stretch, stretch[k])
	}
}

func squaresAlong(direction []float64, points rows) (squares float64) {
	for _, p := range points {
		along := vec.Dot(p, direction)
		squares += along * along
	}
	return squares
}

// principalSpan returns a basis of about the span of the first principal components of centred points, by subspace iteration.
func principalSpan(points rows, components int) basis {
	// A few iterations serve: they converge slowly only among directions of nearly the same variance.
	const iterations = 4
	span := orthonormalBasis(points.thinned(components))
	for range iterations {
		span = orthonormalBasis(mapRows(rows(span), points.scatterTimes))
	}
	return span
}
