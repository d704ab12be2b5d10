package predictor_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// The design has four rows, an offset, an intercept and x, and the terms (x | g) of two levels and (1 | h) of three.
var (
	x      = []float64{1, 2, 0, -1}
	design = predictor.Design{
		Offset: []float64{0.5, 0, 0, 0.25},
		X:      [][]float64{{1, 1, 1, 1}, x},
		Z: predictor.Terms{
			{Levels: 2, Level: []int32{0, 1, 1, 0}, Columns: [][]float64{nil, x}},
			{Levels: 3, Level: []int32{2, 0, 1, 2}, Columns: [][]float64{nil}},
		},
	}
	// xAndZ is the same [X Z], written out.
	xAndZ = mat.NewDense(4, 9, []float64{
		1, 1, 1, 0, 1, 0, 0, 0, 1,
		1, 2, 0, 1, 0, 2, 1, 0, 0,
		1, 0, 0, 1, 0, 0, 0, 1, 0,
		1, -1, 1, 0, -1, 0, 0, 0, 1,
	})
	// Sums of these values are exact in float64.
	beta = []float64{1, 2}
	b    = []float64{4, 8, 16, 32, 64, 128, 256}
)

func newBlock() *predictor.Block {
	padded := vec.Padded(len(x))
	block := &predictor.Block{Offset: make([]float64, padded), X: vec.NewBlock(len(x), len(beta)), Z: design.Z}
	copy(block.Offset, design.Offset)
	for j, column := range design.X {
		for row, v := range column {
			block.X.Set(row, j, v)
		}
	}
	return block
}

func TestEachArrangementGivesTheOffsetPlusTheMatrixProduct(t *testing.T) {
	var product mat.VecDense
	product.MulVec(xAndZ, mat.NewVecDense(9, slices.Concat(beta, b)))

	allRows, inBlock := make([]float64, len(x)), make([]float64, vec.Padded(len(x)))
	design.Eta(allRows, beta, b)
	newBlock().Eta(inBlock, beta, b)
	// The second draw is the negative of the first.
	var draws predictor.Draws
	for _, v := range beta {
		draws.Beta = append(draws.Beta, []float64{v, -v})
	}
	for _, v := range b {
		draws.B = append(draws.B, []float64{v, -v})
	}
	for row, offset := range design.Offset {
		byDraw := make([]float64, 2)
		design.EtaOfRow(byDraw, row, draws)
		Near(t, "η of all rows", allRows[row], offset+product.AtVec(row), 0)
		Near(t, "η of the block", inBlock[row], offset+product.AtVec(row), 0)
		Near(t, "η in the first draw", byDraw[0], offset+product.AtVec(row), 0)
		Near(t, "η in the second draw", byDraw[1], offset-product.AtVec(row), 0)
	}
	Near(t, "the padding", inBlock[len(inBlock)-1], inBlock[0], 0)
}

func TestTheGradientIsTheTransposedProduct(t *testing.T) {
	byEta := make([]float64, vec.Padded(len(x)))
	copy(byEta, []float64{1, 4, 16, 64})
	var want mat.VecDense
	want.MulVec(xAndZ.T(), mat.NewVecDense(len(x), byEta[:len(x)]))

	var calculator vec.Calculator
	calculator.Begin(len(byEta))
	got := make([]float64, 9)
	newBlock().AddGradient(&calculator, got[:2], got[2:], byEta)
	if !slices.Equal(got, want.RawVector().Data) {
		t.Errorf("the gradient is %v, want %v", got, want.RawVector().Data)
	}
}
