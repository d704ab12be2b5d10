package formula

import (
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// Learned is what a formula took from the data that it was first given. With it, other rows get the same columns.
type Learned struct {
	// Dot has the columns that "." stood for.
	Dot         []string
	Factors     []Factor
	Scalings    []Scaling
	Polynomials []Polynomial
	Splines     []Spline
	// Codings have, for each call that goes by the position of a level, such as factor(x, labels =), the levels of its argument.
	Codings []Factor
	// ResponseOrder is [Design.ResponseOrder] if that has a level that no row had, and otherwise nil.
	ResponseOrder []string
	// Weights is the name of the column of weights, or "".
	Weights string
	// Groups have the levels of each grouping. One of a:b is that of a, a zero byte, and that of b.
	Groups []Factor
}

// A Factor is a categorical variable, with its levels in order.
type Factor struct {
	Variable string
	Levels   []string
}

// A Scaling is the centre and scale of one call of scale().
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
