// This file has the linear algebra on sets of points. See "Estimating the metric" in docs/methods.md.

package metricfit

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// setMultiple sets dst[i] = factor*v[i]. Where dst[i] is not finite, it becomes NaN.
func setMultiple(dst []float64, factor float64, v []float64) { vec.Axpby(dst, factor, v, 0) }

// Points are vectors of equal length.
type Points [][]float64

// Map returns a copy of f(p) for each point p, so f may return scratch space.
func (points Points) Map(f func([]float64) []float64) Points {
	out := make(Points, len(points))
	for i, p := range points {
		out[i] = slices.Clone(f(p))
	}
	return out
}

// centred cuts flat into points of length dim, and subtracts their mean from each in place.
func centred(flat []float64, dim int) Points {
	all := Points(slices.Collect(slices.Chunk(flat, dim)))
	mean := make([]float64, dim)
	for _, p := range all {
		vec.Axpy(mean, 1/float64(len(all)), p)
	}
	for _, p := range all {
		vec.Axpy(p, -1, mean)
	}
	return all
}

// A basis is a list of orthonormal vectors.
type basis Points

// orthonormalBasis returns a basis of the span of vectors, by Gram–Schmidt.
func orthonormalBasis(vectors Points) basis {
	const (
		// One pass leaves a nearly dependent vector far from orthogonal, and a second is known to be enough.
		passes = 2
		// A vector left with this share of its squared length, and so 1e-8 of its length, adds little but rounding.
		negligible = 1e-16
	)
	var b basis
	for _, v := range vectors {
		v = slices.Clone(v)
		before := vec.Dot(v, v)
		for range passes {
			for _, u := range b {
				vec.Axpy(v, -vec.Dot(v, u), u)
			}
		}
		if after := vec.Dot(v, v); after > negligible*before {
			vec.Scale(v, 1/math.Sqrt(after))
			b = append(b, v)
		}
	}
	return b
}

// coordinates returns the coordinates of v's projection on the basis.
func (b basis) coordinates(v []float64) []float64 {
	coordinates := make([]float64, len(b))
	for k, u := range b {
		coordinates[k] = vec.Dot(v, u)
	}
	return coordinates
}

// vector returns the vector that has the given coordinates.
func (b basis) vector(coordinates []float64) []float64 {
	v := make([]float64, len(b[0]))
	for k, u := range b {
		vec.Axpy(v, coordinates[k], u)
	}
	return v
}

// MeanSquares returns the mean of the squares of each coordinate.
func (points Points) MeanSquares() []float64 {
	means := make([]float64, len(points[0]))
	square := make([]float64, len(means))
	for _, p := range points {
		vec.Mul(square, p, p)
		vec.Axpy(means, 1/float64(len(points)), square)
	}
	return means
}

// squaresAlong returns Σ(uᵀp)², summed over the points p.
func (points Points) squaresAlong(u []float64) (squares float64) {
	for _, p := range points {
		along := vec.Dot(p, u)
		squares += along * along
	}
	return squares
}

// scatterTimes returns (Σppᵀ)u, summed over the points p.
func (points Points) scatterTimes(u []float64) []float64 {
	product := make([]float64, len(u))
	for _, p := range points {
		vec.Axpy(product, vec.Dot(p, u), p)
	}
	return product
}

// Thinned returns evenly spaced points, no more than most of them. It does not copy them.
func (points Points) Thinned(most int) Points {
	kept := make(Points, min(most, len(points)))
	for k := range kept {
		kept[k] = points[k*len(points)/len(kept)]
	}
	return kept
}
