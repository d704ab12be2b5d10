package formula

import (
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// Learned holds the levels, centres, scales and knots that a formula computed from the fitted data.
// With it, new rows get the same columns.
type Learned struct {
	// Dot holds the names of the columns that "." stood for.
	Dot         []string
	Factors     []Factor
	Scalings    []Scaling
	Polynomials []Polynomial
	Splines     []Spline
	// Codings holds the levels of the argument of each call that refers to levels by position, such as factor(x, labels =).
	Codings []Factor
	// ResponseOrder is [Design.ResponseOrder] if that includes a level that occurred in no row, and otherwise nil.
	ResponseOrder []string
	// Weights is the name of the column of weights, or "".
	Weights string
	// Groups holds the levels of each grouping factor. A level of a:b is written as the level of a, a zero byte, and the level of b.
	Groups []Factor
}

// A Factor is a categorical variable, with its levels in order.
type Factor struct {
	Variable string
	Levels   []string
}

// A Scaling is the centre and scale of one call of scale() or center().
type Scaling struct {
	Call          string
	Centre, Scale float64
}

func (l *Learned) scaling(call string) (Scaling, bool) {
	i := slices.IndexFunc(l.Scalings, func(s Scaling) bool { return s.Call == call })
	if i < 0 {
		return Scaling{}, false
	}
	return l.Scalings[i], true
}

// imposeLevels numbers a text variable's values by the levels that were learned for it.
func (d *Design) imposeLevels(v *table.Column) error {
	i := slices.IndexFunc(d.Learned.Factors, func(f Factor) bool { return f.Variable == v.Name })
	if i < 0 {
		return fmt.Errorf("%.80s holds text, and was fitted as a number", v.Name)
	}
	levels := d.Learned.Factors[i].Levels
	renumbered := table.PositionsIn(levels, v.Levels)
	for row, own := range v.Values {
		level := renumbered[int(own)]
		if level < 0 {
			return fmt.Errorf("%s: %.80s: %w", d.Where(row), v.Name, suggest.Unknown("level", v.Levels[int(own)], levels))
		}
		v.Values[row] = float64(level)
	}
	v.Levels = levels
	return nil
}
