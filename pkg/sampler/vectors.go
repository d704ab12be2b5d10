package sampler

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// multiply sets v[i] *= factor.
func multiply(v []float64, factor float64) { vec.Axpby(v, 0, v, factor) }

// setMultiple sets dst[i] = factor*v[i]. Where dst[i] is not finite, it becomes NaN.
func setMultiple(dst []float64, factor float64, v []float64) { vec.Axpby(dst, factor, v, 0) }

// rows is a list of equally long vectors.
type rows [][]float64

// mapRows returns a copy of f(row) for each row, so f may return scratch space.
func mapRows(in rows, f func([]float64) []float64) rows {
	out := make(rows, len(in))
	for i, row := range in {
		out[i] = slices.Clone(f(row))
	}
	return out
}

// centreRows cuts flat into rows of length dim, and subtracts their mean from each in place.
func centreRows(flat []float64, dim int) rows {
	all := rows(slices.Collect(slices.Chunk(flat, dim)))
	mean := make([]float64, dim)
	for _, row := range all {
		vec.Axpy(mean, 1/float64(len(all)), row)
	}
	for _, row := range all {
		vec.Axpy(row, -1, mean)
	}
	return all
}

// A basis is a list of orthonormal vectors.
type basis rows

// orthonormalBasis returns a basis of the span of vectors, by Gram–Schmidt.
func orthonormalBasis(vectors rows) basis {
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
			multiply(v, 1/math.Sqrt(after))
			b = append(b, v)
		}
	}
	return b
}

// coordinates returns those of v's projection on the basis.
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

// difference returns a − b as a new vector.
func difference(a, b []float64) []float64 {
	d := slices.Clone(a)
	vec.Axpy(d, -1, b)
	return d
}

// meanSquares returns the mean of the squares of each coordinate.
func meanSquares(points rows) []float64 {
	means := make([]float64, len(points[0]))
	square := make([]float64, len(means))
	for _, p := range points {
		vec.Mul(square, p, p)
		vec.Axpy(means, 1/float64(len(points)), square)
	}
	return means
}

// scatterTimes returns (Σppᵀ)u, summed over the points p.
func (points rows) scatterTimes(u []float64) []float64 {
	product := make([]float64, len(u))
	for _, p := range points {
		vec.Axpy(product, vec.Dot(p, u), p)
	}
	return product
}

// thinned returns up to most of the points, evenly spaced. It does not copy them.
func (points rows) thinned(most int) rows {
	kept := make(rows, min(most, len(points)))
	for k := range kept {
		kept[k] = points[k*len(points)/len(kept)]
	}
	return kept
}
