package glm

import (
	"cmp"
	"errors"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A Conditional is the posterior of x = (β, log α), given the group-level effects b. Its potential is (R4), with Zb in η.
// Its targets share it.
type Conditional struct{ *blocks }

// Conditional returns the posterior given the effects of the terms z, which run from the coarsest to the finest.
func (p *Posterior) Conditional(z predictor.Terms) *Conditional {
	read := func(dst []float64, column, first int) { copy(dst, p.columns[column][first:]) }
	return newConditional(&p.header, p.columnReader(read), z)
}

// UnpackConditional is [Posterior.Conditional] for the bytes that [Posterior.WriteTo] wrote.
func UnpackConditional(packed []byte, z predictor.Terms) (*Conditional, error) {
	const grouped = true
	h, data, err := unpack(packed, grouped)
	if err != nil {
		return nil, err
	}
	if len(z[0].Level) != h.rows {
		return nil, errors.New("the regression data do not fit their groups")
	}
	return newConditional(h, data, z), nil
}

func newConditional(h *header, data columnReader, z predictor.Terms) *Conditional {
	finest := z[len(z)-1]
	return &Conditional{newBlocks(h, data, z, orderByLevel(finest.Level))}
}

// orderByLevel orders the rows so that each block has those of a few levels, which keeps their effects in cache.
// Within a block it separates the rows of one level, since adding to one sum twice in a row makes the processor wait.
func orderByLevel(level []int32) []int {
	// strands is the number of runs of the sorted rows that are interleaved: about the additions that a processor has under way at once.
	const strands = 16
	sorted := inFileOrder(len(level))
	slices.SortFunc(sorted, func(a, b int) int { return cmp.Or(cmp.Compare(level[a], level[b]), cmp.Compare(a, b)) })
	order := make([]int, 0, len(level))
	for block := range slices.Chunk(sorted, vec.BlockRows) {
		length := (len(block) + strands - 1) / strands
		for first := range length {
			for i := first; i < len(block); i += length {
				order = append(order, block[i])
			}
		}
	}
	return order
}

// A ConditionalTarget is the target over x, at the present values of the group-level effects.
type ConditionalTarget interface {
	sampler.Target
	// EffectsChanged must be called whenever b has changed.
	EffectsChanged()
}

// NewTarget returns a target for one goroutine. The target reads the effects from b, and each of its gradients adds ∂Φ/∂b to byB.
func (c *Conditional) NewTarget(b, byB []float64) ConditionalTarget {
	t := c.newTarget()
	t.b, t.byB = b, byB
	return t
}

func (t *blockwiseTarget) EffectsChanged() { t.lastX = t.lastX[:0] }
