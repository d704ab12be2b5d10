package effects

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// CrossProducts replace the rows of a model with normal errors. Half the weighted sum of squared residuals is
//
//	atCentre + slopeᵀδ + δᵀQδ/2,
//
// where δ is the values less the centre. Q has an entry for each pair of levels that share a row, however many they share.
type CrossProducts struct {
	centre, slope []float64
	atCentre      float64
	// population has Q's columns for the coefficients, within its blocks for each level, and cells the rest.
	population [][]float64
	within     []levelMatrix
	cells      []cells

	// tiled is population on the vector path.
	tiled     tall
	tiledOnce sync.Once
}

// cells are the pairs of a level of one term and a level of a coarser one that share a row.
type cells struct {
	fine, coarse int
	// ends has, for each fine level, where its cells end. partners has each cell's coarse level.
	ends, partners []int32
	products       levelMatrix
}

// A Residual is the rows at some values.
type Residual struct {
	// Centre is those values. Their coefficients are along the Directions, as [Elimination.Map] gives them.
	Centre     []float64
	Directions mat.Matrix
	// Weights are the rows', and Errors their predictors less their responses.
	Weights, Errors []float64
}

// CrossProducts returns them, or nil if they would be no quicker than the rows.
func (d *Design) CrossProducts(at Residual) *CrossProducts {
	// A row's effect, which is read once and summed once, costs as much as so many products.
	const productsPerEffect = 2
	budget := 0
	for _, term := range d.terms {
		budget += productsPerEffect * d.rows() * len(term.Columns)
	}
	x := &CrossProducts{centre: at.Centre}
	for k, term := range d.terms {
		x.within = append(x.within, products(term.Level, term.Levels, at.Weights, term.Columns, term.Columns))
		for e, coarse := range d.terms[:k] {
			c, cellOf := findCells(&term, &coarse)
			budget -= len(c.partners) * len(term.Columns) * len(coarse.Columns)
			if budget < 0 {
				return nil
			}
			c.fine, c.coarse = k, e
			c.products = products(cellOf, len(c.partners), at.Weights, term.Columns, coarse.Columns)
			x.cells = append(x.cells, c)
		}
	}

	n := d.starts[0]
	weighted := make([]float64, d.rows())
	gradient := func(rows []float64) []float64 {
		vec.Mul(weighted, at.Weights, rows)
		sums := d.Gradient(weighted)
		mat.NewVecDense(n, sums[:n]).MulVec(at.Directions.T(), mat.NewVecDense(n, slices.Clone(sums[:n])))
		return sums
	}
	x.slope = gradient(at.Errors)
	x.atCentre = vec.Dot(weighted, at.Errors) / 2
	for i := range n {
		change := make([]float64, d.Size())
		mat.Col(change[:n], i, at.Directions)
		x.population = append(x.population, gradient(d.Predict(change)))
	}
	return x
}

// products sums the weighted products of two sets of columns, by the rows' cells.
func products(cellOf []int32, count int, weights []float64, left, right [][]float64) levelMatrix {
	sums := newLevelMatrix(len(left), len(right), count)
	for a, column := range left {
		weighted := slices.Clone(weights)
		if column != nil {
			vec.Mul(weighted, weighted, column)
		}
		for b, other := range right {
			Collect(sums[a][b], cellOf, other, weighted)
		}
	}
	return sums
}

// findCells also returns each row's.
func findCells(fine, coarse *Term) (c cells, cellOf []int32) {
	keys := make([]int, len(fine.Level))
	for row := range keys {
		keys[row] = int(fine.Level[row])*coarse.Levels + int(coarse.Level[row])
	}
	present := slices.Compact(slices.Sorted(slices.Values(keys)))
	for _, key := range keys {
		cell, _ := slices.BinarySearch(present, key)
		cellOf = append(cellOf, int32(cell))
	}
	for level := range fine.Levels {
		end, _ := slices.BinarySearch(present, (level+1)*coarse.Levels)
		c.ends = append(c.ends, int32(end))
	}
	for _, key := range present {
		c.partners = append(c.partners, int32(key%coarse.Levels))
	}
	return c, cellOf
}

// addBothWays adds the product of the cells with each term's part of δ to the other's part of the result.
func (c *cells) addBothWays(toFine, toCoarse, fine, coarse []float64) {
	levels, partners := len(c.ends), len(coarse)/len(c.products[0])
	for a, row := range c.products {
		for b, products := range row {
			from, to := coarse[b*partners:][:partners], toCoarse[b*partners:][:partners]
			start := int32(0)
			for j, end := range c.ends {
				own, sum := fine[a*levels+j], 0.0
				ofLevel := products[start:end]
				for i, partner := range c.partners[start:end] {
					sum += ofLevel[i] * from[partner]
					to[partner] += ofLevel[i] * own
				}
				toFine[a*levels+j] += sum
				start = end
			}
		}
	}
}

// Squares evaluates CrossProducts at the values of a Transform. It is not safe for concurrent use.
type Squares struct {
	*CrossProducts
	transform *Transform
	// delta and image are padded.
	delta, image []float64
}

// NewSquares returns one for a single goroutine.
func (x *CrossProducts) NewSquares(t *Transform) *Squares {
	size := len(x.centre)
	x.tiledOnce.Do(func() { x.tiled = newTall(x.population, 0, size) })
	return &Squares{CrossProducts: x, transform: t, delta: vec.Make[float64](vec.Padded(size)), image: vec.Make[float64](vec.Padded(size))}
}

// Evaluate returns half the weighted sum of squared residuals, and its gradient, which is valid until the next call.
func (s *Squares) Evaluate() (half float64, gradient []float64) {
	t, size, n := s.transform, len(s.centre), len(s.population)
	copy(s.delta, t.Values)
	vec.Axpy(s.delta[:size], -1, s.centre)
	s.tiled.times(s.image, s.delta)
	clear(s.image[:n])
	s.tiled.addTransposed(&t.calculator, s.image, s.delta)
	for k, within := range s.within {
		within.addTimes(t.Of(k, s.image), t.Of(k, s.delta))
	}
	for i := range s.cells {
		c := &s.cells[i]
		c.addBothWays(t.Of(c.fine, s.image), t.Of(c.coarse, s.image), t.Of(c.fine, s.delta), t.Of(c.coarse, s.delta))
	}
	gradient = s.image[:size]
	half = s.atCentre + vec.Dot(s.slope, s.delta) + vec.Dot(gradient, s.delta)/2
	vec.Axpy(gradient, 1, s.slope)
	return half, gradient
}

// Code lists the fields. Stores hold this encoding.
func (x *CrossProducts) Code(c *codec.Coder) {
	c.Floats(&x.centre, &x.slope)
	c.Float(&x.atCentre)
	codeColumns(c, &x.population)
	codec.List(c, &x.within, codeLevelMatrix)
	codec.List(c, &x.cells, func(c *codec.Coder, pair *cells) {
		c.Count(&pair.fine, &pair.coarse)
		CodeLevels(c, &pair.ends)
		CodeLevels(c, &pair.partners)
		codeLevelMatrix(c, &pair.products)
	})
}

// Fit reports whether cross-products that have been read are of the same model as a map.
func (x *CrossProducts) Fit(m *Map) bool {
	size := m.Coefficients()
	fit := len(x.within) == len(m.stages) && len(x.population) == size
	for k := 0; fit && k < len(m.stages); k++ {
		levels, width := m.Shape(k)
		fit = x.within[k].hasShape(width, width, levels)
		size += levels * width
	}
	for _, c := range x.cells {
		if c.coarse >= c.fine || c.fine >= len(m.stages) || len(c.partners) == 0 {
			return false
		}
		fine, coarse := &m.stages[c.fine], &m.stages[c.coarse]
		fit = fit && len(c.ends) == fine.levels() && slices.IsSorted(c.ends) && int(slices.Max(c.ends)) == len(c.partners) &&
			int(slices.Max(c.partners)) < coarse.levels() && c.products.hasShape(fine.width(), coarse.width(), len(c.partners))
	}
	return fit && len(x.centre) == size && len(x.slope) == size && allOfLength(size, x.population)
}
