package formula

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A part is a numeric variable, or the indicator of one level of a categorical one.
type part struct {
	variable *table.Column
	level    int
}

// A product is a column of the model matrix, as the parts to multiply. The intercept has none.
type product []part

func isCategorical(v *table.Column) bool { return v.Levels != nil }

// fillMatrix sets d.Names and d.Columns.
func (d *Design) fillMatrix(x *expansion, variables []*table.Column, rows int) error {
	columns, err := planColumns(x, variables)
	if err != nil {
		return err
	}
	if len(columns) == 0 {
		return errors.New("formula: the model has no coefficients")
	}
	if len(columns)*rows > table.MaxCells {
		return fmt.Errorf("%d rows by %d coefficients are more than the limit of %d values", rows, len(columns), table.MaxCells)
	}
	for _, column := range columns {
		name := column.name()
		if slices.Contains(d.Names, name) {
			return fmt.Errorf("duplicate name: two coefficients would be called %.80q; rename a column", name)
		}
		values := column.values(rows)
		if row := slices.IndexFunc(values, func(v float64) bool { return !vec.Finite(v) }); row >= 0 {
			return fmt.Errorf("%s: %.80s is too large to represent", d.Where(row), name)
		}
		d.Names = append(d.Names, name)
		d.Columns = append(d.Columns, values)
	}
	return nil
}

// planColumns lists the columns of the model matrix, with R's treatment contrasts and in R's order.
func planColumns(x *expansion, variables []*table.Column) ([]product, error) {
	var columns []product
	if x.intercept {
		columns = append(columns, product{})
	}
	// With no intercept, the first factor keeps all its levels to stand in for it.
	hasBaseline := x.intercept
	for i, t := range x.terms {
		products := []product{{}}
		for _, index := range t {
			v := variables[index]
			if len(v.Levels) == 1 {
				return nil, fmt.Errorf("%.80s has only the level %.40q in the rows used: leave it out of the formula",
					v.Name, v.Levels[0])
			}
			parts := partsOf(v)
			if isCategorical(v) {
				if hasBaseline && x.contrasted(i, index) {
					parts = parts[1:]
				}
				hasBaseline = true
			}
			if len(columns)+len(products)*len(parts) > maxColumns {
				return nil, errTooManyColumns
			}
			products = cross(products, parts)
		}
		columns = append(columns, products...)
	}
	return columns, nil
}

// partsOf returns a part for each level of v, or the one part that a numeric v is.
func partsOf(v *table.Column) []part {
	if !isCategorical(v) {
		return []part{{variable: v}}
	}
	parts := make([]part, len(v.Levels))
	for level := range parts {
		parts[level] = part{variable: v, level: level}
	}
	return parts
}

// cross extends every product by every part. The products vary fastest.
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
		return "(Intercept)"
	}
	labels := make([]string, len(p))
	for i, one := range p {
		labels[i] = one.variable.Name
		if isCategorical(one.variable) {
			labels[i] += one.variable.Levels[one.level]
		}
	}
	return strings.Join(labels, ":")
}

// values multiplies the parts. A lone numeric variable is shared, not copied.
func (p product) values(rows int) []float64 {
	if len(p) == 1 && !isCategorical(p[0].variable) {
		return p[0].variable.Values
	}
	values := slices.Repeat([]float64{1}, rows)
	for _, one := range p {
		categorical := isCategorical(one.variable)
		for row, v := range one.variable.Values {
			if categorical {
				v = indicator(v == float64(one.level))
			}
			values[row] *= v
		}
	}
	return values
}
