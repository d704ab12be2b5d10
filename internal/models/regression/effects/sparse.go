package effects

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// eliminateSparse finds the information A, the links C and the weights ω of a sparse term k.
//
// Its levels are taken as independent, given the earlier values. That is exact unless a finer term crosses it, and such
// terms are ignored here. So the mᵢ of (M12) of different levels do not overlap, and one solve for each column, with a 1
// in every level at once, gives them all.
func (e *Elimination) eliminateSparse(k int) {
	term := &e.terms[k]
	width := len(term.Columns)
	var nested []int
	for f := k + 1; f < len(e.terms); f++ {
		if e.parents[f][k] != nil {
			nested = append(nested, f)
		}
	}
	// m[c] is the sum of the mᵢ of column c over the levels, and rows[c] is [X Z]·m[c].
	m, rows := make([][]float64, width), make([][]float64, width)
	for c := range m {
		m[c] = make([]float64, e.NumValues())
		copy(e.ofColumn(k, c, m[c]), slices.Repeat([]float64{1}, term.Levels))
		rows[c] = e.addConditionalMeans(m[c], nested)
	}

	s := &e.stages[k]
	s.information = newLevelMatrix(width, width, term.Levels)
	for coarser := e.numDense; coarser < k; coarser++ {
		if parents := e.parents[k][coarser]; parents != nil {
			coupling := newLevelMatrix(width, len(e.terms[coarser].Columns), term.Levels)
			s.links = append(s.links, link{term: coarser, parents: parents, coupling: coupling})
		}
	}
	weights := e.newComponentWeights(k, term.Levels)
	weightedRows := make([]float64, e.numRows())
	for a := range width {
		vec.Mul(weightedRows, rows[a], e.WorkingWeights)
		precisionTimesM := e.PrecisionTimes(m[a])
		// A[a,b] = m[a]ᵀ·Q·m[b] has a part from the level's rows, and a part from the prior of the effects nested in it.
		for b := range width {
			predictor.SumByLevel(s.information[a][b], term.Level, rows[b], weightedRows)
			for _, f := range nested {
				for c := range e.terms[f].Columns {
					predictor.SumByLevel(s.information[a][b], e.parents[f][k], e.ofColumn(f, c, precisionTimesM), e.ofColumn(f, c, m[b]))
				}
			}
		}
		// C[a,b] = m[a]ᵀ·[X Z]ᵀ·W·(the parent's column b).
		for _, l := range s.links {
			for b, column := range e.terms[l.term].Columns {
				predictor.SumByLevel(l.coupling[a][b], term.Level, column, weightedRows)
			}
		}
		for _, f := range nested {
			weights.addNested(f, precisionTimesM, e.parents[f][k], s.information[a][a], width)
		}
	}
	s.weights = weights.finish()
	e.inverses[k] = s.information.plus(e.precisions[k])
	e.inverses[k].invert()
}
