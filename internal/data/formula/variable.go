package formula

import (
	"fmt"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// maxOrderedLevels is R's limit on the levels that polynomial contrasts are made for.
const maxOrderedLevels = 95

// A variable is an evaluated expression that terms are made of.
type variable struct {
	*table.Column
	// basis holds the columns of poly() or ns(), which take the place of Values.
	basis [][]float64
	// ordered says that a categorical variable has polynomial contrasts, and not treatment contrasts.
	ordered bool
}

// predictor evaluates a variable on the right of the ~.
func (e *evaluator) predictor(n *node) (*variable, error) {
	if n.isBasis() {
		basis, err := e.basis(n.unwrapped())
		return &variable{Column: new(table.Column), basis: basis}, err
	}
	c, err := e.evaluate(n)
	return &variable{Column: c, ordered: e.isRanked(n)}, err
}

// basis evaluates poly() or ns().
func (e *evaluator) basis(call *node) ([][]float64, error) {
	width, columns := call.count("degree"), e.poly
	if call.isCall("ns") {
		width, columns = splineColumns(call), e.spline
	}
	e.basisColumns += width
	if e.basisColumns > maxColumns {
		return nil, errTooManyColumns
	}
	if err := checkCells(e.table.Rows, e.basisColumns); err != nil {
		return nil, err
	}
	x, err := e.pooledArgument(call)
	if err != nil {
		return nil, err
	}
	return columns(call, x.Values)
}

func newColumns(count, rows int) [][]float64 {
	columns := make([][]float64, count)
	for j := range columns {
		columns[j] = make([]float64, rows)
	}
	return columns
}

func (v *variable) isCategorical() bool { return v.Levels != nil }

// parts returns the columns that v contributes to a term.
// A factor contributes one for each level, or one fewer if it is coded by contrasts.
func (v *variable) parts(contrasted bool) (parts []part, err error) {
	switch {
	case len(v.Levels) == 1:
		return nil, fmt.Errorf("%.80s has only the level %.40q in the rows used: leave it out of the formula", v.Name, v.Levels[0])
	case len(v.basis) == 1:
		return []part{{name: v.Name, values: v.basis[0]}}, nil
	case v.basis != nil:
		for j, column := range v.basis {
			parts = append(parts, part{name: v.Name + strconv.Itoa(j+1), values: column})
		}
		return parts, nil
	case !v.isCategorical():
		return []part{{name: v.Name, values: v.Values}}, nil
	case contrasted && v.ordered:
		return v.polynomialParts()
	}
	for level, label := range v.Levels {
		isLevel := func(value float64) float64 { return indicator(value == float64(level)) }
		parts = append(parts, part{name: v.Name + label, values: v.Values, code: isLevel})
	}
	if contrasted {
		return parts[1:], nil
	}
	return parts, nil
}

func (v *variable) polynomialParts() (parts []part, err error) {
	if len(v.Levels) > maxOrderedLevels {
		return nil, fmt.Errorf("%.80s has %d levels, more than the limit of %d for an ordered predictor: use factor(), or ns() for a number",
			v.Name, len(v.Levels), maxOrderedLevels)
	}
	lowDegrees := []string{".L", ".Q", ".C"}
	for j, contrast := range polynomialContrasts(len(v.Levels)) {
		suffix := "^" + strconv.Itoa(j+1)
		if j < len(lowDegrees) {
			suffix = lowDegrees[j]
		}
		atLevel := func(value float64) float64 { return contrast[int(value)] }
		parts = append(parts, part{name: v.Name + suffix, values: v.Values, code: atLevel})
	}
	return parts, nil
}
