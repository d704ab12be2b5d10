package formula

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// InterceptName is what R calls the intercept.
const InterceptName = "(Intercept)"

// mostBaselinesListed keeps the note on baselines to a few lines.
const mostBaselinesListed = 10

// A part is one of the columns that a variable contributes to a term: its numeric values, or one indicator or contrast of its levels.
type part struct {
	name   string
	values []float64
	code   func(level float64) float64 // the contrast's value at a level; nil for a numeric variable
}

// A product describes a column of the model matrix as the parts whose product it is. The intercept has no parts.
type product []part

// fillMatrix sets d.Names and d.Columns.
func (d *Design) fillMatrix(x *expansion, variables []*variable, rows int) error {
	columns, withBaseline, err := planColumns(x, variables)
	if err != nil {
		return err
	}
	if len(columns) == 0 && len(x.bars) > 0 {
		return errors.New("formula: group-level terms vary around a population effect, and there is none: take out the 0 or -1")
	}
	if len(columns) == 0 {
		return errors.New("formula: the model has no coefficients")
	}
	if err := checkCells(rows, len(columns)); err != nil {
		return err
	}
	d.noteBaselines(withBaseline)
	for _, column := range columns {
		name := column.name()
		if slices.Contains(d.Names, name) {
			return fmt.Errorf("duplicate name: two coefficients would be called %.80q; rename a column", name)
		}
		values, err := d.finiteValues(column, rows)
		if err != nil {
			return err
		}
		d.Names = append(d.Names, name)
		d.Columns = append(d.Columns, values)
	}
	return nil
}

func (d *Design) finiteValues(column product, rows int) ([]float64, error) {
	values := column.values(rows)
	if row := slices.IndexFunc(values, func(v float64) bool { return !vec.Finite(v) }); row >= 0 {
		return nil, fmt.Errorf("%s: %.80s is too large to represent", d.Where(row), column.name())
	}
	return values, nil
}

func checkCells(rows, columns int) error {
	if rows > table.MaxCells/columns {
		return fmt.Errorf("%d rows by %d coefficients are more than the limit of %d values", rows, columns, table.MaxCells)
	}
	return nil
}

// noteBaselines names each factor's reference level, which its coefficients are compared with.
func (d *Design) noteBaselines(factors []*variable) {
	var list []string
	for _, v := range factors[:min(len(factors), mostBaselinesListed)] {
		list = append(list, fmt.Sprintf("%.80s = %.40q", v.Name, v.Levels[0]))
	}
	if more := len(factors) - len(list); more > 0 {
		list = append(list, fmt.Sprintf("and the first level of %d more", more))
	}
	if len(list) > 0 {
		d.Notef("Baselines: %s.", strings.Join(list, ", "))
	}
}

// planColumns lists the columns of the model matrix, with R's contrasts and in R's order.
// It also returns the factors that have a reference level, apart from logical variables, whose reference level is always FALSE.
func planColumns(x *expansion, variables []*variable) (columns []product, withBaseline []*variable, err error) {
	if x.intercept {
		columns = append(columns, product{})
	}
	// Without an intercept, the first factor gets an indicator for every level, and those columns span the constant.
	hasConstant := x.intercept
	for i, t := range x.terms {
		products := []product{{}}
		for _, index := range t {
			v := variables[index]
			contrasted := v.isCategorical() && hasConstant && x.contrasted(i, index)
			hasConstant = hasConstant || v.isCategorical()
			parts, err := v.parts(contrasted)
			if err != nil {
				return nil, nil, err
			}
			if len(columns)+len(products)*len(parts) > maxColumns {
				return nil, nil, errTooManyColumns
			}
			products = cross(products, parts)
			if contrasted && v.Kind == table.Text && !v.ordered && !slices.Contains(withBaseline, v) {
				withBaseline = append(withBaseline, v)
			}
		}
		columns = append(columns, products...)
	}
	return columns, withBaseline, nil
}

// cross multiplies every product by every part. In the result, the index of the old product varies fastest, as in R.
func cross(products []product, parts []part) (longer []product) {
	for _, next := range parts {
		for _, p := range products {
			longer = append(longer, append(slices.Clone(p), next))
		}
	}
	return longer
}

// name returns R's name for the column's coefficient.
func (p product) name() string {
	if len(p) == 0 {
		return InterceptName
	}
	labels := make([]string, len(p))
	for i, one := range p {
		labels[i] = one.name
	}
	return strings.Join(labels, ":")
}

// values multiplies the parts. A lone numeric variable is shared, not copied.
func (p product) values(rows int) []float64 {
	if len(p) == 1 && p[0].code == nil {
		return p[0].values
	}
	values := slices.Repeat([]float64{1}, rows)
	for _, one := range p {
		for row, v := range one.values {
			if one.code != nil {
				v = one.code(v)
			}
			values[row] *= v
		}
	}
	return values
}
