package multilevel

import (
	"cmp"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// rows are the data on the vector path. Targets share them.
type rows struct {
	*glm.Shiftable
	// terms has, for each block, each group's term in the block's rows.
	terms [][]effects.Term
}

// newRows takes the packed population.
func newRows(population []byte, groups []*group) (*rows, error) {
	shiftable, err := glm.UnpackPopulation(population, rowOrder(groups[len(groups)-1].Level))
	if err != nil {
		return nil, err
	}
	r := &rows{Shiftable: shiftable}
	for _, block := range r.Layout {
		var terms []effects.Term
		for _, g := range groups {
			term := effects.Term{Levels: g.Levels, Level: pick(g.Level, block)}
			for _, column := range g.Columns {
				term.Columns = append(term.Columns, pick(column, block))
			}
			terms = append(terms, term)
		}
		r.terms = append(r.terms, terms)
	}
	r.Layout = nil
	return r, nil
}

// rowOrder gives each block the rows of a few levels of the finest grouping, which keeps their effects in cache.
// Within a block it parts neighbours, since adding to one sum twice in a row makes the processor wait.
func rowOrder(level []int32) []int {
	// strands of the sorted rows are interleaved: about the additions that a processor has under way at once.
	const strands = 16
	sorted := make([]int, len(level))
	for row := range sorted {
		sorted[row] = row
	}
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

// pick returns the values of some rows, or nil for nil.
func pick[T int32 | float64](values []T, rows []int) []T {
	if values == nil {
		return nil
	}
	picked := make([]T, len(rows))
	for i, row := range rows {
		picked[i] = values[row]
	}
	return picked
}
