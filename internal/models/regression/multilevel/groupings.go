package multilevel

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
)

// MaxEffects bounds the number of group-level effects, which is the levels times the columns of all groupings.
// Every message of a chain's warm-up holds some tens of numbers for each effect.
const MaxEffects = 500_000

// A group is one grouping, with all the terms that the formula has for it.
type group struct {
	predictor.Term
	labels
	covariance covariance.Model
}

// newGroup returns a grouping whose covariance has no prior and no scale yet.
func newGroup(given *formula.Group) *group {
	g := &group{Term: predictor.NewTerm(given), labels: newLabels(given)}
	g.covariance.SDs = make([]covariance.SD, len(given.Columns))
	for _, size := range given.Blocks {
		g.covariance.Blocks = append(g.covariance.Blocks, covariance.Block{Size: size})
	}
	return g
}

// groupings are all of a model's groups, in the two orders that matter.
type groupings struct {
	// groups runs from the coarsest to the finest, which is the order of sampling.
	groups []*group
	// formulaOrder holds the index in groups of each of the formula's groupings. Parameters are reported in that order.
	formulaOrder []int
}

func newGroupings(given []*formula.Group) (groupings, error) {
	var inFormula []*group
	total := 0
	for _, g := range given {
		total += len(g.Levels) * len(g.Columns)
		if total > MaxEffects {
			return groupings{}, fmt.Errorf("with the %d levels of %.80s, the model has more than the limit of %d group-level effects",
				len(g.Levels), g.Name, MaxEffects)
		}
		inFormula = append(inFormula, newGroup(g))
	}
	all := groupings{groups: slices.Clone(inFormula)}
	slices.SortStableFunc(all.groups, func(a, b *group) int { return cmp.Compare(a.Levels, b.Levels) })
	for _, g := range inFormula {
		all.formulaOrder = append(all.formulaOrder, slices.Index(all.groups, g))
	}
	return all, nil
}

// inFormula yields the groups in the formula's order, each with its index in groups.
func (all *groupings) inFormula(yield func(k int, g *group) bool) {
	for _, k := range all.formulaOrder {
		if !yield(k, all.groups[k]) {
			return
		}
	}
}

// terms returns Z, from the coarsest grouping to the finest.
func (all *groupings) terms() (z predictor.Terms) {
	for _, g := range all.groups {
		z = append(z, g.Term)
	}
	return z
}

// dropRows frees the rows of Z, and keeps the numbers of its levels and columns.
func (all *groupings) dropRows() {
	for _, g := range all.groups {
		g.Term = predictor.Term{Levels: g.Levels, Columns: make([][]float64, len(g.Columns))}
	}
}

// NumEffects returns the number of group-level effects.
func (all *groupings) NumEffects() (count int) {
	for _, g := range all.groups {
		count += g.NumEffects()
	}
	return count
}
