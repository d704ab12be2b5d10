package sampler

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// widest estimates the largest standard deviation of centred points q in any direction, trying
// the axes and the first principal component. With its arguments swapped it
// estimates that of the force, which is one over the smallest of q.
func widest(q, force rows) float64 {
	onAxes := largestAxisVariance(q, force)
	onComponent := varianceAlong(firstComponent(q), q, force)
	return math.Sqrt(max(onAxes, onComponent))
}

// correctedVariance estimates the variance of q in one direction from Σq² and Σq·force over n points.
//
// Along any direction Cov(q, force) is 1 in expectation. Dividing by its sample
// value cancels most of the sampling error, and all of it for a Gaussian.
func correctedVariance(squares, products float64, n int) float64 {
	// maxCorrection bounds the factor on the plain variance, as the sample covariance may be near zero or negative.
	const maxCorrection = 4
	return squares / max(products, float64(n)/maxCorrection)
}

func largestAxisVariance(q, force rows) float64 {
	dim := len(q[0])
	squares := make([]float64, dim)
	products := make([]float64, dim)
	term := make([]float64, dim)
	for i, row := range q {
		vec.Mul(term, row, row)
		vec.Axpy(squares, 1, term)
		vec.Mul(term, row, force[i])
		vec.Axpy(products, 1, term)
	}
	largest := 0.0
	for j := range dim {
		largest = max(largest, correctedVariance(squares[j], products[j], len(q)))
	}
	return largest
}

// varianceAlong estimates the variance of q along a unit vector.
func varianceAlong(direction []float64, q, force rows) float64 {
	var squares, products float64
	for i, row := range q {
		along := vec.Dot(row, direction)
		squares += along * along
		products += along * vec.Dot(force[i], direction)
	}
	return correctedVariance(squares, products, len(q))
}

// firstComponent returns the first principal component of centred points as a unit vector, by power iteration.
func firstComponent(points rows) []float64 {
	// A few iterations serve: they converge slowly only among directions of nearly the same variance.
	const iterations = 12
	component := slices.Clone(points[0])
	for range iterations {
		next := points.scatterTimes(component)
		setMultiple(component, 1/math.Sqrt(vec.Dot(next, next)), next)
	}
	return component
}
