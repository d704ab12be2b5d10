package multilevel

import (
	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A frame is the coordinates of a model. It changes no posterior.
type frame struct {
	*effects.Map
	// origin is the population's x, where the map is frozen. The map's first values are distances from it along the directions.
	origin     []float64
	directions columns
	// noiseExponents are as [glm.Population.NoiseExponents] gives them.
	noiseExponents []float64
	// The head is centre + shape·x.
	centre []float64
	shape  columns
}

// columns are those of a square matrix.
type columns [][]float64

func columnsOf(m mat.Matrix) (all columns) {
	_, n := m.Dims()
	for j := range n {
		all = append(all, mat.Col(nil, j, m))
	}
	return all
}

// addTimes adds the product with x to dst.
func (m columns) addTimes(dst, x []float64) {
	for j, column := range m {
		vec.Axpy(dst[:len(column)], x[j], column)
	}
}

// setTransposed sets dst to the product of the transpose with x.
func (m columns) setTransposed(dst, x []float64) {
	for j, column := range m {
		dst[j] = vec.Dot(column, x)
	}
}

func (m *columns) code(c *codec.Coder, size int) {
	codec.List(c, (*[][]float64)(m), func(c *codec.Coder, column *[]float64) {
		c.Floats(column)
		c.Require(len(*column) == size)
	})
	c.Require(len(*m) == size)
}

func (f *frame) code(c *codec.Coder) {
	if f.Map == nil {
		f.Map = new(effects.Map)
	}
	f.Code(c)
	c.Floats(&f.origin, &f.noiseExponents, &f.centre)
	f.directions.code(c, f.Coefficients())
	f.shape.code(c, len(f.centre))
	c.Require(len(f.origin) == f.Coefficients()+len(f.noiseExponents))
}
