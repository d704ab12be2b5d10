package effects

import (
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// Stores hold the encodings in this file, so a field's place in them must never change.

// Code lists the map's fields.
func (m *Map) Code(c *codec.Coder) {
	c.Floats(&m.coefficients.dataShare, &m.coefficients.withinShare, &m.coefficients.priorSlope)
	codeColumns(c, &m.coefficients.weights)
	codec.List(c, &m.stages, func(c *codec.Coder, s *stage) {
		codeLevelMatrix(c, &s.information)
		c.Floats(&s.constant)
		codeColumns(c, &s.slopes, &s.weights, &s.rotation)
		codec.List(c, &s.links, func(c *codec.Coder, l *link) {
			c.Count(&l.term)
			CodeLevels(c, &l.parents)
			codeLevelMatrix(c, &l.coupling)
		})
	})
	c.Require(m.valid())
}

// valid reports whether the sizes in a map that has been read agree with each other.
func (m *Map) valid() bool {
	hasWeights := func(k, units int, weights [][]float64) bool {
		return len(weights) >= 1 && len(weights) <= numComponentsFinerThan(k, m.widths()) && allOfLength(units, weights)
	}
	earlierValues := m.NumCoefficients()
	valid := earlierValues > 0 && allOfLength(earlierValues, [][]float64{m.coefficients.dataShare, m.coefficients.withinShare}) &&
		hasWeights(beforeAllTerms, earlierValues, m.coefficients.weights)
	for k := range m.stages {
		s := &m.stages[k]
		if s.width() == 0 || len(s.information[0]) == 0 || s.levels() == 0 {
			return false
		}
		valid = valid && s.information.hasShape(s.width(), s.width(), s.levels()) && hasWeights(k, s.levels(), s.weights) &&
			len(s.constant) == s.numEffects() && len(s.slopes) >= 1 && len(s.slopes) <= earlierValues && allOfLength(s.numEffects(), s.slopes) &&
			(s.rotation == nil || len(s.rotation) == s.levels() && allOfLength(s.levels(), s.rotation))
		for _, l := range s.links {
			valid = valid && l.term < k && len(l.parents) == s.levels() && int(slices.Max(l.parents)) < m.stages[l.term].levels() &&
				l.coupling.hasShape(s.width(), m.stages[l.term].width(), s.levels())
		}
		earlierValues += s.numEffects()
	}
	return valid
}

// Code lists the fields of the cross-products.
func (x *CrossProducts) Code(c *codec.Coder) {
	c.Floats(&x.centre, &x.slope)
	c.Float(&x.atCentre)
	codeColumns(c, &x.withCoefficients)
	codec.List(c, &x.withinLevels, codeLevelMatrix)
	codec.List(c, &x.betweenTerms, func(c *codec.Coder, pair *levelPairs) {
		c.Count(&pair.fine, &pair.coarse)
		CodeLevels(c, &pair.ends)
		CodeLevels(c, &pair.partners)
		codeLevelMatrix(c, &pair.products)
	})
}

// Matches reports whether the sizes in cross-products that have been read are those of a map's model.
func (x *CrossProducts) Matches(m *Map) bool {
	values := m.NumCoefficients()
	matches := len(x.withinLevels) == len(m.stages) && len(x.withCoefficients) == values
	for k := 0; matches && k < len(m.stages); k++ {
		levels, width := m.Shape(k)
		matches = x.withinLevels[k].hasShape(width, width, levels)
		values += levels * width
	}
	for _, p := range x.betweenTerms {
		if p.coarse >= p.fine || p.fine >= len(m.stages) || len(p.partners) == 0 {
			return false
		}
		fine, coarse := &m.stages[p.fine], &m.stages[p.coarse]
		matches = matches && len(p.ends) == fine.levels() && slices.IsSorted(p.ends) && int(slices.Max(p.ends)) == len(p.partners) &&
			int(slices.Max(p.partners)) < coarse.levels() && p.products.hasShape(fine.width(), coarse.width(), len(p.partners))
	}
	return matches && len(x.centre) == values && len(x.slope) == values && allOfLength(values, x.withCoefficients)
}

// CodeLevels codes a list of indices, such as the level of each row.
func CodeLevels(c *codec.Coder, levels *[]int32) {
	codec.List(c, levels, func(c *codec.Coder, level *int32) {
		number := int(*level)
		c.Count(&number)
		c.Require(number <= math.MaxInt32)
		*level = int32(number)
	})
}

func codeColumns(c *codec.Coder, matrices ...*[][]float64) {
	for _, columns := range matrices {
		codec.List(c, columns, func(c *codec.Coder, column *[]float64) { c.Floats(column) })
	}
}

func codeLevelMatrix(c *codec.Coder, m *levelMatrix) {
	codec.List(c, (*[][][]float64)(m), func(c *codec.Coder, row *[][]float64) { codeColumns(c, row) })
}

func allOfLength(length int, columns [][]float64) bool {
	return !slices.ContainsFunc(columns, func(column []float64) bool { return len(column) != length })
}

func (m levelMatrix) hasShape(rows, columns, levels int) bool {
	misshapen := func(row [][]float64) bool { return len(row) != columns || !allOfLength(levels, row) }
	return len(m) == rows && !slices.ContainsFunc(m, misshapen)
}
