package glm

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A triangle is the upper triangular factor R of a QR decomposition. Row i holds the entries from column i on.
type triangle [][]float64

// blockRows is the number of rows that are worked on at a time: 2 KiB of each column, so that a block of a wide matrix stays in cache.
const blockRows = 256

func newTriangle(n int) triangle {
	r := make(triangle, n)
	for i := range r {
		r[i] = make([]float64, n-i)
	}
	return r
}

// absorb updates r as if rows were added to its matrix, by Householder
// reflections on a block at a time. fill gives one column of a block.
func (r triangle) absorb(rows int, fill func(dst []float64, column, first int)) {
	buffer := vec.Make[float64](blockRows * len(r))
	for first := 0; first < rows; first += blockRows {
		column := func(j int) []float64 { return buffer[j*blockRows:][:min(blockRows, rows-first)] }
		for j := range r {
			fill(column(j), j, first)
		}
		for j, row := range r {
			below := column(j)
			squares := vec.Dot(below, below)
			if squares == 0 {
				continue
			}
			norm := math.Copysign(math.Sqrt(row[0]*row[0]+squares), row[0])
			pivot := row[0] + norm
			for k := 1; k < len(row); k++ {
				along := (pivot*row[k] + vec.Dot(below, column(j+k))) / (norm * pivot)
				row[k] -= along * pivot
				vec.Axpy(column(j+k), -along, below)
			}
			row[0] = -norm
		}
	}
}

// solve replaces x by R⁻¹x, using as many leading rows and columns as x has entries.
func (r triangle) solve(x []float64) {
	for i := len(x) - 1; i >= 0; i-- {
		x[i] = (x[i] - vec.Dot(x[i+1:], r[i][1:])) / r[i][0]
	}
}

// solveTransposed replaces x by R⁻ᵀx.
func (r triangle) solveTransposed(x []float64) {
	for i := range x {
		x[i] /= r[i][0]
		vec.Axpy(x[i+1:], -x[i], r[i][1:])
	}
}

// column returns the entries of column j above the diagonal, and the norm of the whole column.
func (r triangle) column(j int) (above []float64, norm float64) {
	for i := range j {
		above = append(above, r[i][j-i])
	}
	return above, math.Sqrt(vec.Dot(above, above) + r[j][0]*r[j][0])
}

// dependent reports whether column j is, to rounding, a combination of those before it.
func (r triangle) dependent(j int) bool {
	// leastResidualShare is well above the rounding of ten million rows, and well below what real columns have.
	const leastResidualShare = 1e-10
	_, norm := r.column(j)
	independent := math.Abs(r[j][0]) > leastResidualShare*norm
	return !independent
}

// variance returns entry j of the diagonal of (RᵀR)⁻¹.
func (r triangle) variance(j int) float64 {
	unit := make([]float64, len(r))
	unit[j] = 1
	r.solveTransposed(unit)
	return vec.Dot(unit, unit)
}

// reordered returns the factor of the same matrix with its columns in another order.
// The order numbers the columns of r as the last of a wider matrix, whose number of columns is all.
func (r triangle) reordered(order []int, all int) triangle {
	t := newTriangle(len(r))
	t.absorb(len(r), func(dst []float64, column, first int) {
		clear(dst)
		j := order[column] - (all - len(r))
		for i := first; i <= min(j, first+len(dst)-1); i++ {
			dst[i-first] = r[i][j-i]
		}
	})
	return t
}

func (r triangle) dense() *mat.Dense {
	d := mat.NewDense(len(r), len(r), nil)
	for i, row := range r {
		copy(d.RawRowView(i)[i:], row)
	}
	return d
}

// code lists the entries of a triangle whose number of rows both the writer and the reader know.
func (r triangle) code(c *codec.Coder) {
	for i := range r {
		c.Floats(&r[i])
		c.Require(len(r[i]) == len(r)-i)
	}
}
