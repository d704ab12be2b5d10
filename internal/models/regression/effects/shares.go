package effects

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// The noise with which the data measure a unit comes from the rows, and from the finer terms that can stand in for it.
// For an estimator with fixed weights it is linear in their variances. So a unit's noise, over its frozen value, is a
// weighted sum of sources: the rows' variance over its frozen value, and then the lower triangle of each finer
// term's covariance, from the finest up. The weights are its shares.

// rowSource is the first of the sources.
const rowSource = 0

func triangleSize(width int) int { return width * (width + 1) / 2 }

// sourceOf returns the index of the first source after those of the rows and of the terms finer than k.
func sourceOf(widths []int, k int) int {
	source := rowSource + 1
	for _, width := range widths[k+1:] {
		source += triangleSize(width)
	}
	return source
}

func (d *Design) widths() (widths []int) {
	for _, term := range d.terms {
		widths = append(widths, len(term.Columns))
	}
	return widths
}

// A shareSum gathers the shares of the units of one term, or of the coefficients if that is −1.
type shareSum struct {
	*Elimination
	term     int
	bySource [][]float64
}

func (e *Elimination) newShares(k, units int) *shareSum {
	s := &shareSum{Elimination: e, term: k, bySource: make([][]float64, sourceOf(e.widths(), k))}
	for source := range s.bySource {
		s.bySource[source] = make([]float64, units)
	}
	return s
}

// eachEntry visits the sources of term f, with the number of times that each stands in its covariance.
func (s *shareSum) eachEntry(f int, visit func(shares []float64, a, b int, count float64)) {
	source := sourceOf(s.widths(), f)
	for a := range s.terms[f].Columns {
		for b := range a {
			visit(s.bySource[source+b], a, b, 2)
		}
		visit(s.bySource[source+a], a, a, 1)
		source += a + 1
	}
}

// addMove takes in how the finer terms follow one of a unit's columns, which has so much information.
func (s *shareSum) addMove(unit int, move []float64, information float64, width int) {
	if information <= 0 {
		return
	}
	strain := s.PriorGradient(move)
	for f := s.term + 1; f < len(s.terms); f++ {
		s.eachEntry(f, func(shares []float64, a, b int, count float64) {
			shares[unit] += count * vec.Dot(s.column(f, a, strain), s.column(f, b, strain)) / (information * float64(width))
		})
	}
}

// addChildren is addMove for all units at once, and one term nested in theirs. strain is the move's PriorGradient.
func (s *shareSum) addChildren(f int, strain []float64, parents []int32, information []float64, width int) {
	s.eachEntry(f, func(shares []float64, a, b int, count float64) {
		first, second := s.column(f, a, strain), s.column(f, b, strain)
		for child, unit := range parents {
			if information[unit] > 0 {
				shares[unit] += count * first[child] * second[child] / (information[unit] * float64(width))
			}
		}
	})
}

// finish gives the rows what is left of each unit's noise, and returns the shares by source, less any last ones of 0.
func (s *shareSum) finish() [][]float64 {
	// leastRowShare keeps the noise above 0, whatever rounding has done to the other shares.
	const leastRowShare = 1e-6
	ofRows := s.bySource[rowSource]
	for f := s.term + 1; f < len(s.terms); f++ {
		s.eachEntry(f, func(shares []float64, a, b int, _ float64) { vec.Axpy(ofRows, s.Factors[f].Covariance(a, b), shares) })
	}
	for unit, ofTerms := range ofRows {
		if ofTerms > 1 { // only by rounding, where the information is all but 0
			for _, shares := range s.bySource {
				shares[unit] /= ofTerms
			}
		}
		ofRows[unit] = max(1-ofTerms, leastRowShare)
	}
	shares := s.bySource
	for !slices.ContainsFunc(shares[len(shares)-1], func(share float64) bool { return share != 0 }) && len(shares) > 1 {
		shares = shares[:len(shares)-1]
	}
	return shares
}
