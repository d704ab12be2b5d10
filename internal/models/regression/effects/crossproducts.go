package effects

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// CrossProducts replace the rows of a model of the linear family. By (M10), half its weighted sum of squared residuals is
//
//	atCentre + slopeᵀ(v − centre) + (v − centre)ᵀG(v − centre)/2,    G = [XD Z]ᵀ·diag(w)·[XD Z].
//
// G has an entry for each pair of levels that share a row, however many rows they share.
type CrossProducts struct {
	centre, slope []float64
	atCentre      float64
	// G is held in three parts: its columns for the coefficients, the block of each level of each term, and the blocks between two terms.
	withCoefficients [][]float64
	withinLevels     []levelMatrix
	betweenTerms     []levelPairs

	// tiled holds withCoefficients again, laid out for the vector path.
	tiled     tiledMatrix
	tiledOnce sync.Once
}

// levelPairs are the blocks of G between two terms, in compressed sparse rows: one block for each pair of a level of the
// finer term and a level of the coarser that share a row.
type levelPairs struct {
	fine, coarse int
	// ends holds, for each fine level, the index at which its pairs end. partners holds each pair's coarse level.
	ends, partners []int32
	products       levelMatrix
}

// Residuals are the rows of a linear model at some values, about which its sum of squares is expanded.
type Residuals struct {
	// Centre holds the values. Their coefficients are the δ along the Directions that [Elimination.Map] returns.
	Centre     []float64
	Directions mat.Matrix
	// Weights holds each row's frequency weight w, and Errors its η − y.
	Weights, Errors []float64
}

// CrossProducts returns the design's cross-products, or nil if they would be no quicker than its rows.
func (d *Design) CrossProducts(at Residuals) *CrossProducts {
	// One effect in one row, which is read once and summed once, costs as much as this number of cross-products.
	const productsPerEffect = 2
	budget := 0
	for _, term := range d.terms {
		budget += productsPerEffect * d.numRows() * len(term.Columns)
	}
	x := &CrossProducts{centre: at.Centre}
	for k, term := range d.terms {
		x.withinLevels = append(x.withinLevels, sumProducts(term.Level, term.Levels, at.Weights, term.Columns, term.Columns))
		for e, coarse := range d.terms[:k] {
			pairs, pairOfRow := findLevelPairs(&term, &coarse)
			budget -= len(pairs.partners) * len(term.Columns) * len(coarse.Columns)
			if budget < 0 {
				return nil
			}
			pairs.fine, pairs.coarse = k, e
			pairs.products = sumProducts(pairOfRow, len(pairs.partners), at.Weights, term.Columns, coarse.Columns)
			x.betweenTerms = append(x.betweenTerms, pairs)
		}
	}

	n := d.numCoefficients()
	weighted := make([]float64, d.numRows())
	// project returns [XD Z]ᵀ·diag(w)·rows, and leaves diag(w)·rows in weighted.
	project := func(rows []float64) []float64 {
		vec.Mul(weighted, at.Weights, rows)
		sums := d.TransposedTimes(weighted)
		mat.NewVecDense(n, sums[:n]).MulVec(at.Directions.T(), mat.NewVecDense(n, slices.Clone(sums[:n])))
		return sums
	}
	x.slope = project(at.Errors)
	x.atCentre = vec.Dot(weighted, at.Errors) / 2
	for i := range n {
		direction := make([]float64, d.NumValues())
		mat.Col(direction[:n], i, at.Directions)
		x.withCoefficients = append(x.withCoefficients, project(d.Times(direction)))
	}
	return x
}

// sumProducts returns Σ w·left[a]·right[b] over the rows of each of count classes. A nil column stands for ones.
func sumProducts(classOfRow []int32, count int, weights []float64, left, right [][]float64) levelMatrix {
	sums := newLevelMatrix(len(left), len(right), count)
	for a, column := range left {
		weighted := slices.Clone(weights)
		if column != nil {
			vec.Mul(weighted, weighted, column)
		}
		for b, other := range right {
			predictor.SumByLevel(sums[a][b], classOfRow, other, weighted)
		}
	}
	return sums
}

// findLevelPairs returns the pairs of levels that share a row, without their products, and the index of each row's pair.
func findLevelPairs(fine, coarse *predictor.Term) (pairs levelPairs, pairOfRow []int32) {
	keys := make([]int, len(fine.Level))
	for row := range keys {
		keys[row] = int(fine.Level[row])*coarse.Levels + int(coarse.Level[row])
	}
	present := slices.Compact(slices.Sorted(slices.Values(keys)))
	for _, key := range keys {
		pair, _ := slices.BinarySearch(present, key)
		pairOfRow = append(pairOfRow, int32(pair))
	}
	for level := range fine.Levels {
		end, _ := slices.BinarySearch(present, (level+1)*coarse.Levels)
		pairs.ends = append(pairs.ends, int32(end))
	}
	for _, key := range present {
		pairs.partners = append(pairs.partners, int32(key%coarse.Levels))
	}
	return pairs, pairOfRow
}

// addTimes adds the blocks times coarse to toFine, and their transpose times fine to toCoarse.
func (p *levelPairs) addTimes(toFine, toCoarse, fine, coarse []float64) {
	fineLevels, coarseLevels := len(p.ends), len(coarse)/len(p.products[0])
	for a, row := range p.products {
		for b, products := range row {
			from, to := coarse[b*coarseLevels:][:coarseLevels], toCoarse[b*coarseLevels:][:coarseLevels]
			start := int32(0)
			for j, end := range p.ends {
				fineValue, sum := fine[a*fineLevels+j], 0.0
				ofLevel := products[start:end]
				for i, partner := range p.partners[start:end] {
					sum += ofLevel[i] * from[partner]
					to[partner] += ofLevel[i] * fineValue
				}
				toFine[a*fineLevels+j] += sum
				start = end
			}
		}
	}
}

// A SumOfSquares evaluates (M10) at the values of a [Transform]. It is not safe for concurrent use.
type SumOfSquares struct {
	*CrossProducts
	transform *Transform
	// distance holds v − centre, and product holds G times that. Both are padded.
	distance, product []float64
}

// NewSumOfSquares returns an evaluator for one goroutine.
func (x *CrossProducts) NewSumOfSquares(t *Transform) *SumOfSquares {
	values := len(x.centre)
	x.tiledOnce.Do(func() { x.tiled = newTiledMatrix(x.withCoefficients, 0, values) })
	padded := vec.Padded(values)
	return &SumOfSquares{CrossProducts: x, transform: t, distance: vec.Make[float64](padded), product: vec.Make[float64](padded)}
}

// Evaluate returns half the weighted sum of squared residuals, and its gradient by the values, which is valid until the next call.
func (s *SumOfSquares) Evaluate() (half float64, gradient []float64) {
	t, values, n := s.transform, len(s.centre), len(s.withCoefficients)
	copy(s.distance, t.Values)
	vec.Axpy(s.distance[:values], -1, s.centre)
	// G is symmetric, so its columns for the coefficients also give the whole of its rows for them.
	s.tiled.times(s.product, s.distance)
	clear(s.product[:n])
	s.tiled.addTransposed(&t.calculator, s.product, s.distance)
	for k, blocks := range s.withinLevels {
		blocks.addTimes(t.OfTerm(k, s.product), t.OfTerm(k, s.distance))
	}
	for i := range s.betweenTerms {
		p := &s.betweenTerms[i]
		p.addTimes(t.OfTerm(p.fine, s.product), t.OfTerm(p.coarse, s.product), t.OfTerm(p.fine, s.distance), t.OfTerm(p.coarse, s.distance))
	}
	gradient = s.product[:values]
	half = s.atCentre + vec.Dot(s.slope, s.distance) + vec.Dot(gradient, s.distance)/2
	vec.Axpy(gradient, 1, s.slope)
	return half, gradient
}
