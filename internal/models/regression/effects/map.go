package effects

import (
	"sync"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Map holds the constants by which coordinates z are taken to as many values v. Transforms may share it.
type Map struct {
	coefficients coefficientStage
	// stages has an entry for each term, from the coarsest.
	stages []stage

	// tiled holds the stages again, laid out for the vector path.
	tiled     []tiledStage
	tiledOnce sync.Once
}

// A stage holds the constants of (M5), (M7) and (M8) for one term. Its units are its levels, or if it is rotated
// orthonormal combinations of them. A unit's effects get the precision Σ⁻¹ + A/ρ, and the canonical mean h/ρ.
//
// A vector with an entry for each effect holds the term's columns in turn, each by unit.
type stage struct {
	// information holds each unit's A.
	information levelMatrix
	// constant is h₀. slopes holds the columns of H, one for each of the leading values. links holds each C.
	constant []float64
	slopes   [][]float64
	links    []link
	// weights holds, for each variance component, each unit's ω.
	weights [][]float64
	// rotation holds each unit's combination of the levels, or is nil if the units are the levels.
	rotation [][]float64
}

// width returns the number of the term's columns.
func (s *stage) width() int { return len(s.information) }

// levels returns the number of the term's levels, which is also that of its units.
func (s *stage) levels() int { return s.information.levels() }

func (s *stage) numEffects() int { return s.width() * s.levels() }

// column returns the entries for column c of a vector that has one for each of the term's effects.
func (s *stage) column(c int, effects []float64) []float64 {
	return effects[c*s.levels():][:s.levels()]
}

// levelsOfUnit returns the combination of the levels that a unit is.
func (s *stage) levelsOfUnit(unit int) []float64 {
	if s.rotation != nil {
		return s.rotation[unit]
	}
	combination := make([]float64, s.levels())
	combination[unit] = 1
	return combination
}

// toUnits returns the effects of the units, given those of the levels.
func (s *stage) toUnits(effects []float64) []float64 {
	if s.rotation == nil {
		return effects
	}
	units := make([]float64, len(effects))
	for c := range s.width() {
		for unit, combination := range s.rotation {
			s.column(c, units)[unit] = vec.Dot(combination, s.column(c, effects))
		}
	}
	return units
}

// Shape returns the numbers of levels and of columns of term k.
func (m *Map) Shape(k int) (levels, width int) { return m.stages[k].levels(), m.stages[k].width() }

// NumTerms returns the number of group-level terms.
func (m *Map) NumTerms() int { return len(m.stages) }

// NumCoefficients returns the number of coefficients.
func (m *Map) NumCoefficients() int { return len(m.coefficients.priorSlope) }

// widths returns the number of columns of each term.
func (m *Map) widths() (widths []int) {
	for k := range m.stages {
		widths = append(widths, m.stages[k].width())
	}
	return widths
}
