// This file adds directions to a diagonal metric. See "Estimating the metric" in docs/methods.md.

package metricfit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
)

const (
	// maxRank bounds the directions of a low-rank metric, each of which costs two passes over a vector at every use.
	maxRank = 32
	// ridgeDraws is the weight of the diagonal metric in an estimate of directions, counted in draws.
	ridgeDraws = 0.1
)

// LowRank adds to a diagonal metric the directions in which it fits the draws worst. The draws say nothing
// outside their own span, so (W3) is solved within it, at a cost that is linear in the dimension.
// Only the first release's warm-up uses it: in many dimensions it also keeps directions that are sampling error.
func LowRank(m *metric.Metric, draws Draws) {
	whitened := draws.Whitened(m)
	span := orthonormalBasis(slices.Concat(whitened.X, whitened.Grad))
	directions, stretch := solveWithin(span, whitened)
	addWorstDirections(m, directions, stretch)
}

// ValidatedLowRank is [LowRank] with a hold-out. It finds directions in some of the draws, and measures their
// stretch in the others by equation (W6). There a direction that was only sampling error has a stretch near 1.
func ValidatedLowRank(m *metric.Metric, draws Draws) {
	const (
		// trainingPercent of the draws find the directions, which takes more draws than measuring them does.
		trainingPercent = 70
		// candidates leaves room for some directions to fail the validation.
		candidates = maxRank * 3 / 2
	)
	whitened := draws.Whitened(m)
	n := len(whitened.X) * trainingPercent / 100
	training := Draws{X: whitened.X[:n], Grad: whitened.Grad[:n]}
	heldOut := Draws{X: whitened.X[n:], Grad: whitened.Grad[n:]}
	if len(heldOut.X) < FewestDraws {
		return
	}
	// If the metric fits a Gaussian, the whitened gradient equals q. So their difference lies in the directions that it misfits.
	residuals := make(Points, n)
	for i, q := range training.X {
		residuals[i] = floats.SubTo(make([]float64, len(q)), training.Grad[i], q)
	}
	directions, stretch := solveWithin(principalSpan(residuals, candidates), training)
	for k, u := range directions {
		stretch[k] = math.Sqrt(math.Sqrt(heldOut.X.squaresAlong(u) / heldOut.Grad.squaresAlong(u)))
		if !vec.Finite(math.Log(stretch[k])) {
			stretch[k] = 1
		}
	}
	addWorstDirections(m, directions, stretch)
}

// solveWithin solves (W3) for whitened draws projected on a subspace. It returns the eigenvectors of the solution,
// in the whole space, and the square roots of their eigenvalues. If there is no solution it returns none.
func solveWithin(span basis, whitened Draws) (directions Points, stretch []float64) {
	if len(span) == 0 {
		return nil, nil
	}
	projected := Draws{X: whitened.X.Map(span.coordinates), Grad: whitened.Grad.Map(span.coordinates)}
	directions, stretch, ok := solveCovariance(projected, ridgeDraws/float64(len(whitened.X)))
	if !ok {
		return nil, nil
	}
	for k, coordinates := range directions {
		directions[k] = span.vector(coordinates)
	}
	return directions, stretch
}

// addWorstDirections adds to the metric up to maxRank of the directions whose variance, stretch², lies outside [1/2, 2].
// The direction whose stretch is furthest from 1 comes first.
func addWorstDirections(m *metric.Metric, directions Points, stretch []float64) {
	mismatch := func(k int) float64 { return max(stretch[k], 1/stretch[k]) }
	var worst []int
	for k := range stretch {
		if mismatch(k) > math.Sqrt2 {
			worst = append(worst, k)
		}
	}
	slices.SortStableFunc(worst, func(a, b int) int { return cmp.Compare(mismatch(b), mismatch(a)) })
	for _, k := range worst[:min(len(worst), maxRank)] {
		m.Directions = append(m.Directions, directions[k]...)
		m.Stretch = append(m.Stretch, stretch[k])
	}
}

// principalSpan approximates the span of the first principal components of centred points, by subspace iteration.
func principalSpan(points Points, components int) basis {
	// A few iterations are enough: they converge slowly only among directions of nearly the same variance.
	const iterations = 4
	span := orthonormalBasis(points.Thinned(components))
	for range iterations {
		span = orthonormalBasis(Points(span).Map(points.scatterTimes))
	}
	return span
}
