package effects

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// eliminateSparse makes the stage of a term whose levels are taken to be independent, given the earlier values.
// They are, but for the finer terms that cross it. So one change, of all levels at once, shows the information on each.
func (e *Elimination) eliminateSparse(k int) {
	term := &e.terms[k]
	width := len(term.Columns)
	var nested []int
	for f := k + 1; f < len(e.terms); f++ {
		if e.parents[f][k] != nil {
			nested = append(nested, f)
		}
	}
	changes, rows := make([][]float64, width), make([][]float64, width)
	for c := range changes {
		changes[c] = make([]float64, e.Size())
		copy(e.column(k, c, changes[c]), slices.Repeat([]float64{1}, term.Levels))
		rows[c] = e.settle(changes[c], nested)
	}

	s := &e.stages[k]
	s.information = newLevelMatrix(width, width, term.Levels)
	for coarser := e.dense; coarser < k; coarser++ {
		if parents := e.parents[k][coarser]; parents != nil {
			coupling := newLevelMatrix(width, len(e.terms[coarser].Columns), term.Levels)
			s.links = append(s.links, link{term: coarser, parents: parents, coupling: coupling})
		}
	}
	shares := e.newShares(k, term.Levels)
	weighted := make([]float64, e.rows())
	for a := range width {
		vec.Mul(weighted, rows[a], e.Information)
		strain := e.PriorGradient(changes[a])
		for b := range width {
			Collect(s.information[a][b], term.Level, rows[b], weighted)
			for _, f := range nested {
				for c := range e.terms[f].Columns {
					Collect(s.information[a][b], e.parents[f][k], e.column(f, c, strain), e.column(f, c, changes[b]))
				}
			}
		}
		for _, l := range s.links {
			for b, column := range e.terms[l.term].Columns {
				Collect(l.coupling[a][b], term.Level, column, weighted)
			}
		}
		for _, f := range nested {
			shares.addChildren(f, strain, e.parents[f][k], s.information[a][a], width)
		}
	}
	s.shares = shares.finish()
	e.inverses[k] = s.information.plus(e.precisions[k])
	e.inverses[k].invert()
}
