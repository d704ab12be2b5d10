// This file measures the target's scales. See "Friction and trajectory length" in docs/methods.md.

package metricfit

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/metric"
)

// Scales are σ_min and σ_max, the whitened target's smallest and largest standard deviations in any direction.
// They are not the metric's scales, which are the diagonal of D.
type Scales struct{ Smallest, Largest float64 }

// MeasureScales estimates the scales from centred draws. It returns false if the draws give no finite, positive estimate.
func MeasureScales(m *metric.Metric, draws Draws) (Scales, bool) {
	whitened := draws.Whitened(m)
	// For a Gaussian, the gradient varies most in the direction in which the position varies least.
	smallest := 1 / largestSD(whitened.Grad, whitened.X)
	largest := largestSD(whitened.X, whitened.Grad)
	product := smallest * largest
	return Scales{Smallest: min(smallest, largest), Largest: largest}, vec.Finite(product) && product > 0
}

// largestSD estimates the largest standard deviation of centred points q in any direction, by trying the axes
// and the first principal component. If q are positions then dual are their gradients, and the other way round.
func largestSD(q, dual Points) float64 {
	onAxes := largestAxisVariance(q, dual)
	onComponent := varianceAlong(firstComponent(q), q, dual)
	return math.Sqrt(max(onAxes, onComponent))
}

// correctedVariance estimates the variance of q in one direction from Σq² and Σq·dual over n points, by equation (W12).
//
// Along any direction Cov(q, dual) is 1 in expectation. Dividing by its sample
// value cancels most of the sampling error, and all of it along a principal axis of a Gaussian.
func correctedVariance(squares, products float64, n int) float64 {
	// maxCorrection bounds the factor on the plain variance, as the sample covariance may be near zero or negative.
	const maxCorrection = 4
	return squares / max(products, float64(n)/maxCorrection)
}

// largestAxisVariance returns the largest corrected variance of any coordinate of q.
func largestAxisVariance(q, dual Points) float64 {
	dim := len(q[0])
	squares := make([]float64, dim)
	products := make([]float64, dim)
	term := make([]float64, dim)
	for i, row := range q {
		vec.Mul(term, row, row)
		vec.Axpy(squares, 1, term)
		vec.Mul(term, row, dual[i])
		vec.Axpy(products, 1, term)
	}
	largest := 0.0
	for j := range dim {
		largest = max(largest, correctedVariance(squares[j], products[j], len(q)))
	}
	return largest
}

// varianceAlong estimates the variance of q along a unit vector.
func varianceAlong(direction []float64, q, dual Points) float64 {
	var squares, products float64
	for i, row := range q {
		along := vec.Dot(row, direction)
		squares += along * along
		products += along * vec.Dot(dual[i], direction)
	}
	return correctedVariance(squares, products, len(q))
}

// firstComponent returns the first principal component of centred points as a unit vector, by power iteration.
func firstComponent(points Points) []float64 {
	// A few iterations are enough: they converge slowly only among directions of nearly the same variance.
	const iterations = 12
	component := slices.Clone(points[0])
	for range iterations {
		next := points.scatterTimes(component)
		setMultiple(component, 1/math.Sqrt(vec.Dot(next, next)), next)
	}
	return component
}
