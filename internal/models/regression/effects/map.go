package effects

import (
	"math"
	"slices"
	"sync"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Map takes coordinates to as many values. Transforms may share it.
type Map struct {
	population populationStage
	stages     []stage

	// tiled is the same on the vector path.
	tiled     []tiledStage
	tiledOnce sync.Once
}

// A stage gives the effects of one term. Its units are its levels, or else combinations of them. With W a unit's
// information, t its linear term, ρ its relative noise and Σ the term's covariance, it gives the unit's effects the
// precision P = Σ⁻¹ + W/ρ and the mean P⁻¹t/ρ.
type stage struct {
	information levelMatrix
	// t is constant, plus following[i] times each dense value i before the term, less the links to its parents.
	constant  []float64
	following [][]float64
	links     []link
	// shares make ρ of the sources.
	shares [][]float64
	// rotation has each unit's weights on the levels, or is nil.
	rotation [][]float64
}

func (s *stage) width() int  { return len(s.information) }
func (s *stage) levels() int { return s.information.levels() }
func (s *stage) size() int   { return s.width() * s.levels() }

func (s *stage) column(c int, effects []float64) []float64 {
	return effects[c*s.levels():][:s.levels()]
}

// unit returns one unit's weights on the levels.
func (s *stage) unit(unit int) []float64 {
	if s.rotation != nil {
		return s.rotation[unit]
	}
	weights := make([]float64, s.levels())
	weights[unit] = 1
	return weights
}

// toUnits returns the units' effects, given the levels'.
func (s *stage) toUnits(effects []float64) []float64 {
	if s.rotation == nil {
		return effects
	}
	units := make([]float64, len(effects))
	for c := range s.width() {
		for unit, weights := range s.rotation {
			s.column(c, units)[unit] = vec.Dot(weights, s.column(c, effects))
		}
	}
	return units
}

// noise is that of the best informed quarter of the units, which is where the data tell most about a small sd.
func (s *stage) noise(c int) float64 {
	sorted := slices.Sorted(slices.Values(s.information[c][c]))
	return 1 / math.Sqrt(sorted[len(sorted)*3/4])
}

// Shape returns the levels and the columns of term k.
func (m *Map) Shape(k int) (levels, width int) { return m.stages[k].levels(), m.stages[k].width() }

// Terms returns how many there are.
func (m *Map) Terms() int { return len(m.stages) }

// Coefficients returns how many there are.
func (m *Map) Coefficients() int { return len(m.population.pull) }

func (m *Map) widths() (widths []int) {
	for k := range m.stages {
		widths = append(widths, m.stages[k].width())
	}
	return widths
}

// Code lists the map's fields. Stores hold this encoding.
func (m *Map) Code(c *codec.Coder) {
	c.Floats(&m.population.dataShare, &m.population.withinShare, &m.population.pull)
	codeColumns(c, &m.population.shares)
	codec.List(c, &m.stages, func(c *codec.Coder, s *stage) {
		codeLevelMatrix(c, &s.information)
		c.Floats(&s.constant)
		codeColumns(c, &s.following, &s.shares, &s.rotation)
		codec.List(c, &s.links, func(c *codec.Coder, l *link) {
			c.Count(&l.term)
			CodeLevels(c, &l.parents)
			codeLevelMatrix(c, &l.coupling)
		})
	})
	c.Require(m.valid())
}

func codeColumns(c *codec.Coder, matrices ...*[][]float64) {
	for _, columns := range matrices {
		codec.List(c, columns, func(c *codec.Coder, column *[]float64) { c.Floats(column) })
	}
}

func codeLevelMatrix(c *codec.Coder, m *levelMatrix) {
	codec.List(c, (*[][][]float64)(m), func(c *codec.Coder, row *[][]float64) { codeColumns(c, row) })
}

// CodeLevels codes a list of the numbers of levels.
func CodeLevels(c *codec.Coder, levels *[]int32) {
	codec.List(c, levels, func(c *codec.Coder, level *int32) {
		number := int(*level)
		c.Count(&number)
		c.Require(number <= math.MaxInt32)
		*level = int32(number)
	})
}

func allOfLength(length int, columns [][]float64) bool {
	return !slices.ContainsFunc(columns, func(column []float64) bool { return len(column) != length })
}

func (m levelMatrix) hasShape(rows, columns, levels int) bool {
	misshapen := func(row [][]float64) bool { return len(row) != columns || !allOfLength(levels, row) }
	return len(m) == rows && !slices.ContainsFunc(m, misshapen)
}

// valid reports whether the sizes of a map that has been read fit together.
func (m *Map) valid() bool {
	hasShares := func(k, units int, shares [][]float64) bool {
		return len(shares) >= 1 && len(shares) <= sourceOf(m.widths(), k) && allOfLength(units, shares)
	}
	before := m.Coefficients()
	valid := before > 0 && allOfLength(before, [][]float64{m.population.dataShare, m.population.withinShare}) &&
		hasShares(-1, before, m.population.shares)
	for k := range m.stages {
		s := &m.stages[k]
		if s.width() == 0 || len(s.information[0]) == 0 || s.levels() == 0 {
			return false
		}
		valid = valid && s.information.hasShape(s.width(), s.width(), s.levels()) && hasShares(k, s.levels(), s.shares) &&
			len(s.constant) == s.size() && len(s.following) >= 1 && len(s.following) <= before && allOfLength(s.size(), s.following) &&
			(s.rotation == nil || len(s.rotation) == s.levels() && allOfLength(s.levels(), s.rotation))
		for _, l := range s.links {
			valid = valid && l.term < k && len(l.parents) == s.levels() && int(slices.Max(l.parents)) < m.stages[l.term].levels() &&
				l.coupling.hasShape(s.width(), m.stages[l.term].width(), s.levels())
		}
		before += s.size()
	}
	return valid
}
