package glm

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// blocks are a posterior whose rows are cut into blocks, as the vector path takes them. Targets share them.
type blocks struct {
	*header
	likelihood family.Blockwise
	// designs and responses have an entry for each block.
	designs   []predictor.Block
	responses []*family.Block
}

// newBlocks takes the rows in the given order, as far as the family allows. z is empty for a single-level model.
func newBlocks(h *header, data columnReader, z predictor.Terms, order []int) *blocks {
	b := &blocks{header: h}
	values, weights := make([]float64, h.rows), slices.Repeat([]float64{1}, h.rows)
	data.response(values)
	if h.weighted {
		data.weights(weights)
	}
	rowsOf := h.family.CutIntoBlocks(values, order)
	for k, rows := range rowsOf {
		block := &family.Block{Y: gather(values, rows, values[rows[0]]), Weights: gather(weights, rows, 0)}
		// Blocks with the same weights, which are mostly all 1, share them, and so keep them in cache.
		if k > 0 && slices.Equal(block.Weights, b.responses[k-1].Weights) {
			block.Weights = b.responses[k-1].Weights
		}
		block.Total = floats.Sum(block.Weights)
		b.responses = append(b.responses, block)
		b.designs = append(b.designs, predictor.Block{X: vec.NewBlock(len(rows), len(h.names))})
	}
	b.likelihood = h.family.Blockwise(b.responses)

	if h.hasOffset {
		data.offset(values, 0)
		for k, rows := range rowsOf {
			b.designs[k].Offset = gather(values, rows, values[rows[0]])
		}
	}
	for j := range h.names {
		data.predictor(values, j, 0)
		for k, rows := range rowsOf {
			for i, v := range gather(values, rows, values[rows[0]]) {
				b.designs[k].X.Set(i, j, v)
			}
		}
	}
	for k, rows := range rowsOf {
		for _, term := range z {
			b.designs[k].Z = append(b.designs[k].Z, term.Select(rows))
		}
	}
	return b
}

// inFileOrder returns the numbers 0 to rows − 1.
func inFileOrder(rows int) []int {
	order := make([]int, rows)
	for row := range order {
		order[row] = row
	}
	return order
}

// gather returns the values of some rows, padded to whole tiles.
func gather(values []float64, rows []int, padding float64) []float64 {
	gathered := vec.Make[float64](vec.Padded(len(rows)))
	for i := range gathered {
		gathered[i] = padding
		if i < len(rows) {
			gathered[i] = values[rows[i]]
		}
	}
	return gathered
}

// A blockwiseTarget computes (R4) and its gradient for any family, weights and prior. It is for one goroutine.
type blockwiseTarget struct {
	*blocks
	// b holds the group-level effects, and byB gathers the derivatives by them. Both are nil in a single-level model.
	b, byB []float64
	// etas holds each block's linear predictor at lastX. A sampler asks for the potential where it last asked for the gradient.
	etas  [][]float64
	lastX []float64

	// The remaining fields are scratch space.
	calculator        vec.Calculator
	theta, unusedGrad []float64
}

func (b *blocks) newTarget() *blockwiseTarget {
	t := &blockwiseTarget{blocks: b, theta: make([]float64, b.Dim()), unusedGrad: make([]float64, len(b.family.Auxiliary))}
	for _, block := range b.responses {
		t.etas = append(t.etas, vec.Make[float64](len(block.Y)))
	}
	return t
}

func (t *blockwiseTarget) Potential(x []float64) (float64, error) {
	t.setTheta(t.theta, x)
	aux := t.theta[len(t.names):]
	etasAreKnown := slices.Equal(x, t.lastX)
	t.lastX = append(t.lastX[:0], x...)
	sum := t.prior.potential(t.theta) + t.prior.auxPotential(x[len(t.names):]) + t.likelihood.Rest(aux, t.unusedGrad)
	for k, block := range t.responses {
		if !etasAreKnown {
			t.designs[k].Eta(t.etas[k], t.theta, t.b)
		}
		t.calculator.Begin(len(block.Y))
		sum += t.likelihood.Potential(&t.calculator, block, t.etas[k], aux)
	}
	return sum, nil
}

func (t *blockwiseTarget) Gradient(grad, x []float64) error {
	t.setTheta(t.theta, x)
	t.lastX = append(t.lastX[:0], x...)
	clear(grad)
	aux, auxGrad := t.theta[len(t.names):], grad[len(t.names):]
	for k, block := range t.responses {
		t.designs[k].Eta(t.etas[k], t.theta, t.b)
		t.calculator.Begin(len(block.Y))
		byEta := t.likelihood.Slopes(&t.calculator, block, t.etas[k], aux, auxGrad)
		t.designs[k].AddGradient(&t.calculator, grad, t.byB, byEta)
	}
	t.likelihood.Rest(aux, auxGrad)
	t.prior.addGradient(grad, t.theta)
	for k, value := range aux {
		auxGrad[k] = t.prior.auxSlope(k, value, auxGrad[k])
	}
	return nil
}
