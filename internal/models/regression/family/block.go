package family

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file has the types by which a likelihood is computed on the vector path.

// A Drawwise gives one row's potential under each of a block of draws, whose linear predictors for that row are eta.
type Drawwise func(c *vec.Calculator, y float64, eta []float64) []float64

// ofEach returns f of each value.
func ofEach(values []float64, f func(float64) float64) []float64 {
	results := vec.Make[float64](len(values))
	for i, v := range values {
		results[i] = f(v)
	}
	return results
}

// A Block is the responses of up to [vec.BlockRows] rows, padded with copies of the first that have a weight of 0.
type Block struct {
	Y, Weights []float64
	// Total is the sum of the weights.
	Total float64
	// derived holds functions of Y, such as its logarithm, that a family computes once.
	derived [2][]float64
}

// CutIntoBlocks divides the rows into blocks, and returns the rows of each. It keeps the given order as far as it can:
// the ordinal likelihood needs the rows of one block to be of one category.
func (f *Family) CutIntoBlocks(y []float64, order []int) (blocks [][]int) {
	byCategory := make([][]int, max(1, len(f.categories)))
	for _, row := range order {
		// The bounds also put every row of a response that has no categories in one list.
		category := max(0, min(int(y[row]), len(byCategory)-1))
		byCategory[category] = append(byCategory[category], row)
	}
	for _, rows := range byCategory {
		blocks = slices.AppendSeq(blocks, slices.Chunk(rows, vec.BlockRows))
	}
	return blocks
}

// A Blockwise is a likelihood on the vector path. It has no scratch space, so goroutines may share it.
type Blockwise interface {
	// Potential returns the weighted sum of the potentials of one block's rows, less the terms that Rest returns.
	Potential(c *vec.Calculator, b *Block, eta, aux []float64) float64
	// Slopes returns the derivatives of Potential by each η, and adds its derivatives by α to auxGrad.
	Slopes(c *vec.Calculator, b *Block, eta, aux, auxGrad []float64) []float64
	// Rest returns the terms that do not depend on η, summed over all blocks, and adds their derivatives by α to auxGrad.
	Rest(aux, auxGrad []float64) float64
}

// noRest is the Rest of a likelihood all of whose terms are in its Potential.
type noRest struct{}

func (noRest) Rest(_, _ []float64) float64 { return 0 }

func totalWeight(blocks []*Block) (total float64) {
	for _, b := range blocks {
		total += b.Total
	}
	return total
}

// derive sets one of each block's derived columns to f(y).
func derive(blocks []*Block, column int, f func(y float64) float64) {
	for _, b := range blocks {
		b.derived[column] = ofEach(b.Y, f)
	}
}
