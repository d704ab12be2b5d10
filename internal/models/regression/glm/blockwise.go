package glm

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// blocks are the rows as the vector path takes them. Targets share them.
type blocks struct {
	*Problem
	likelihood family.Blockwise
	matrices   []*vec.Block
	responses  []*family.Block
	// offsets has one for each block, or is nil.
	offsets [][]float64
}

// newBlocks takes the rows as [Problem.layOut] gives them, or in their own order if layout is nil.
func newBlocks(p *Problem, data packedColumns, layout [][]int) *blocks {
	b := &blocks{Problem: p}
	values, weights := make([]float64, p.rows), slices.Repeat([]float64{1}, p.rows)
	data.response(values)
	if p.weighted {
		data.weights(weights, len(p.names))
	}
	if layout == nil {
		layout = p.layOut(values, ownOrder(p.rows))
	}
	for k, rows := range layout {
		block := &family.Block{Y: gather(values, rows, values[rows[0]]), Weights: gather(weights, rows, 0)}
		// Blocks with the same weights, which are mostly all 1, share them, and so keep them in cache.
		if k > 0 && slices.Equal(block.Weights, b.responses[k-1].Weights) {
			block.Weights = b.responses[k-1].Weights
		}
		block.Total = floats.Sum(block.Weights)
		b.responses = append(b.responses, block)
		b.matrices = append(b.matrices, vec.NewBlock(len(rows), len(p.names)))
	}
	b.likelihood = p.family.Blockwise(b.responses)

	if data.hasOffset {
		data.offset(values, 0)
		for _, rows := range layout {
			b.offsets = append(b.offsets, gather(values, rows, values[rows[0]]))
		}
	}
	for j := range p.names {
		data.predictor(values, j, 0)
		for k, rows := range layout {
			for i, v := range gather(values, rows, values[rows[0]]) {
				b.matrices[k].Set(i, j, v)
			}
		}
	}
	return b
}

func ownOrder(rows int) []int {
	order := make([]int, rows)
	for row := range order {
		order[row] = row
	}
	return order
}

// layOut cuts the rows, in the given order, into blocks. In an ordinal model, those of one block have the same response.
func (p *Problem) layOut(response []float64, order []int) (layout [][]int) {
	groups := make([][]int, max(1, len(p.family.Categories)))
	for _, row := range order {
		group := 0
		if p.family.Categories != nil {
			group = max(0, min(int(response[row]), len(groups)-1))
		}
		groups[group] = append(groups[group], row)
	}
	for _, rows := range groups {
		layout = slices.AppendSeq(layout, slices.Chunk(rows, vec.BlockRows))
	}
	return layout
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

// A blockwiseTarget is the target of any family, weights and prior.
type blockwiseTarget struct {
	*blocks
	calculator vec.Calculator
	// theta is x with the family's own parameters in place of their logarithms. etas are each block's linear predictor
	// at the x of the last gradient, which is where a sampler asks for the potential.
	theta, lastX []float64
	etas         [][]float64
	unusedGrad   []float64
	// shift is nil unless there are group-level effects.
	shift Shift
}

func (b *blocks) newTarget() sampler.Target { return b.newShiftedTarget(nil) }

func (b *blocks) newShiftedTarget(shift Shift) *blockwiseTarget {
	t := &blockwiseTarget{blocks: b, shift: shift, theta: make([]float64, b.Dim()), unusedGrad: make([]float64, len(b.family.Parameters))}
	for _, block := range b.responses {
		t.etas = append(t.etas, vec.Make[float64](len(block.Y)))
	}
	return t
}

// predict sets the linear predictor of block k.
func (t *blockwiseTarget) predict(k int) {
	t.matrices[k].Predict(t.etas[k], t.theta)
	if t.offsets != nil {
		vec.Axpy(t.etas[k], 1, t.offsets[k])
	}
	if t.shift != nil {
		t.shift.AddTo(t.etas[k], k)
	}
}

func (t *blockwiseTarget) Potential(x []float64) (float64, error) {
	t.setNatural(t.theta, x)
	own := t.theta[len(t.names):]
	predicted := slices.Equal(x, t.lastX)
	t.lastX = append(t.lastX[:0], x...)
	sum := t.prior.potential(t.theta) + t.prior.ownPotential(x[len(t.names):]) + t.likelihood.Rest(own, t.unusedGrad)
	for k, block := range t.responses {
		if !predicted {
			t.predict(k)
		}
		t.calculator.Begin(len(block.Y))
		sum += t.likelihood.Potential(&t.calculator, block, t.etas[k], own)
	}
	return sum, nil
}

func (t *blockwiseTarget) Gradient(grad, x []float64) error {
	t.setNatural(t.theta, x)
	t.lastX = append(t.lastX[:0], x...)
	clear(grad)
	own, ownGrad := t.theta[len(t.names):], grad[len(t.names):]
	for k, block := range t.responses {
		t.predict(k)
		t.calculator.Begin(len(block.Y))
		slopes := t.likelihood.Slopes(&t.calculator, block, t.etas[k], own, ownGrad)
		t.calculator.AddGradient(grad, t.matrices[k], slopes)
		if t.shift != nil {
			t.shift.Collect(slopes, k)
		}
	}
	t.likelihood.Rest(own, ownGrad)
	t.prior.addGradient(grad, t.theta)
	for k, value := range own {
		ownGrad[k] = t.prior.ownSlope(k, value, ownGrad[k])
	}
	return nil
}
