package multilevel

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A matrix is a square matrix, held as its columns.
type matrix [][]float64

func matrixOf(m mat.Matrix) (columns matrix) {
	_, n := m.Dims()
	for j := range n {
		columns = append(columns, mat.Col(nil, j, m))
	}
	return columns
}

func identity(n int) matrix {
	m := make(matrix, n)
	for j := range m {
		m[j] = make([]float64, n)
		m[j][j] = 1
	}
	return m
}

// addTimes adds m·x to dst. Both vectors may be longer than m is wide, and only their leading entries take part.
func (m matrix) addTimes(dst, x []float64) {
	for j, column := range m {
		vec.Axpy(dst[:len(column)], x[j], column)
	}
}

// setTransposedTimes sets the leading entries of dst to mᵀ·x.
func (m matrix) setTransposedTimes(dst, x []float64) {
	for j, column := range m {
		dst[j] = vec.Dot(column, x)
	}
}

// rowNorm returns the length of row i, which is the sd of entry i of m·x for a standard normal x.
func (m matrix) rowNorm(i int) (norm float64) {
	for _, column := range m {
		norm = math.Hypot(norm, column[i])
	}
	return norm
}

func (m *matrix) code(c *codec.Coder, size int) {
	codec.List(c, (*[][]float64)(m), func(c *codec.Coder, column *[]float64) {
		c.Floats(column)
		c.Require(len(*column) == size)
	})
	c.Require(len(*m) == size)
}
