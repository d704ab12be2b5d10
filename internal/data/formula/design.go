package formula

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Design is a model's data, without the rows that have a missing value.
type Design struct {
	// Response is named after its expression.
	Response *table.Column
	// Names and Columns are the model matrix. Column 0 is the intercept if there is one.
	Names     []string
	Columns   [][]float64
	Intercept bool
	// Offset is the sum of the offset() terms, or nil.
	Offset []float64
	// Notes tell the user which rows were dropped.
	Notes []string

	table    *table.Table
	complete []bool
}

// Where names the file's row behind a row of the design, for a message.
func (d *Design) Where(row int) string {
	for original, kept := range d.complete {
		if kept {
			if row--; row < 0 {
				return d.table.Where(original)
			}
		}
	}
	return "past the last row"
}

// Design evaluates the formula on t. It takes over t's memory: t must not be used again.
func (f *Formula) Design(t *table.Table) (*Design, error) {
	terms, err := f.expand(t.Names)
	if err != nil {
		return nil, err
	}
	d := &Design{Intercept: terms.intercept, table: t, complete: slices.Repeat([]bool{true}, t.Rows)}
	e := &evaluator{table: t, complete: d.complete}
	rows, err := d.markIncomplete(e, terms.variables)
	if err != nil {
		return nil, err
	}

	variables := make([]*table.Column, len(terms.variables))
	for _, used := range slices.Concat([]term{{0}, terms.offsets}, terms.list) {
		for _, i := range used {
			if variables[i] == nil {
				if variables[i], err = e.evaluate(terms.variables[i]); err != nil {
					return nil, err
				}
			}
		}
	}
	for i, v := range variables {
		if v != nil {
			v.Name = terms.variables[i].String()
			d.compact(v)
		}
	}
	t.Columns = nil

	d.Response = variables[0]
	for _, i := range terms.offsets {
		if d.Offset == nil {
			d.Offset = make([]float64, rows)
		}
		for row, v := range variables[i].Values {
			d.Offset[row] += v
		}
	}
	return d, d.fill(terms, variables, rows)
}

// markIncomplete notes the rows that lack any column mentioned, and returns how many are left.
func (d *Design) markIncomplete(e *evaluator, variables []*node) (rows int, err error) {
	var mentioned, gaps []string
	for _, v := range variables {
		mentioned = v.names(mentioned)
	}
	rows, seen := d.table.Rows, map[string]bool{}
	for _, name := range mentioned {
		if seen[name] {
			continue
		}
		seen[name] = true
		c, err := e.column(name)
		if err != nil {
			return 0, err
		}
		missing := 0
		for row, v := range c.Values {
			if math.IsNaN(v) {
				if missing++; d.complete[row] {
					d.complete[row], rows = false, rows-1
				}
			}
		}
		if missing > 0 {
			gaps = append(gaps, fmt.Sprintf("%.40q %d", name, missing))
		}
	}
	if len(gaps) > 10 {
		gaps = append(gaps[:10], "…")
	}
	if rows == 0 {
		return 0, fmt.Errorf("no rows are left once those with a missing value are dropped (missing: %s)", strings.Join(gaps, ", "))
	}
	if len(gaps) > 0 {
		d.Notes = append(d.Notes, fmt.Sprintf("Dropped %d of %d rows that have a missing value (%s); %d remain.",
			d.table.Rows-rows, d.table.Rows, strings.Join(gaps, ", "), rows))
	}
	return rows, nil
}

// compact removes the incomplete rows from v, and then the levels that no row has, as lm and glm do.
func (d *Design) compact(v *table.Column) {
	kept := v.Values[:0]
	for row, value := range v.Values {
		if d.complete[row] {
			kept = append(kept, value)
		}
	}
	if v.Values = kept; v.Kind == table.Logical {
		v.Levels = logicalLevels
	}
	if v.Kind != table.Text {
		return
	}
	present, renumbered := make([]bool, len(v.Levels)), make([]float64, len(v.Levels))
	for _, value := range kept {
		present[int(value)] = true
	}
	var levels []string
	for old, level := range v.Levels {
		if present[old] {
			renumbered[old], levels = float64(len(levels)), append(levels, level)
		}
	}
	for row, value := range kept {
		kept[row] = renumbered[int(value)]
	}
	if v.Levels = levels; len(levels) > 1 {
		d.noteLookalikes(v)
	}
}

// noteLookalikes points out two levels that are probably one, typed in two ways. Like R, it keeps them apart.
func (d *Design) noteLookalikes(v *table.Column) {
	seen := map[string]string{}
	for _, level := range v.Levels {
		plain := strings.ToLower(strings.Join(strings.Fields(norm.NFKC.String(level)), " "))
		plain = strings.TrimRightFunc(plain, func(r rune) bool { return r == '.' || unicode.IsControl(r) })
		if other, twice := seen[plain]; twice {
			d.Notes = append(d.Notes, fmt.Sprintf("Warning: %s has both the levels %.40q and %.40q. If they mean the same, correct the file.", v.Name, other, level))
			return
		}
		seen[plain] = level
	}
}

// A part is one factor of a column of the model matrix: a numeric variable, or one level of a categorical one.
type part struct {
	variable *table.Column
	level    int
}

func (d *Design) fill(terms *terms, variables []*table.Column, rows int) error {
	var columns [][]part
	if d.Intercept {
		columns = append(columns, nil)
	}
	// With no intercept, the first factor keeps all its levels to stand in for it.
	needsBase := !d.Intercept
	for i, one := range terms.list {
		products := [][]part{nil}
		for _, index := range one {
			v, first := variables[index], 0
			if len(v.Levels) == 1 {
				return fmt.Errorf("%.80s has only the level %.40q in the rows used: leave it out of the formula", v.Name, v.Levels[0])
			}
			if v.Levels != nil && terms.contrasted(i, index) && !needsBase {
				first = 1
			}
			needsBase = needsBase && v.Levels == nil
			var longer [][]part
			for level := first; level < max(len(v.Levels), 1); level++ {
				for _, product := range products {
					longer = append(longer, append(slices.Clone(product), part{v, level}))
				}
				if len(columns)+len(longer) > maxColumns {
					return errTooManyColumns
				}
			}
			products = longer
		}
		columns = append(columns, products...)
	}
	if len(columns) == 0 {
		return errors.New("formula: the model has no coefficients")
	}
	if len(columns)*rows > table.MaxCells {
		return fmt.Errorf("%d rows by %d coefficients are more than the limit of %d values", rows, len(columns), table.MaxCells)
	}
	for _, parts := range columns {
		name, values := multiply(parts, rows)
		if slices.Contains(d.Names, name) {
			return fmt.Errorf("duplicate name: two coefficients would be called %.80q; rename a column", name)
		}
		if row := slices.IndexFunc(values, func(v float64) bool { return !vec.Finite(v) }); row >= 0 {
			return fmt.Errorf("%s: %.80s is too large to represent", d.Where(row), name)
		}
		d.Names, d.Columns = append(d.Names, name), append(d.Columns, values)
	}
	return nil
}

func multiply(parts []part, rows int) (name string, values []float64) {
	if len(parts) == 1 && parts[0].variable.Levels == nil {
		return parts[0].variable.Name, parts[0].variable.Values
	}
	values = slices.Repeat([]float64{1}, rows)
	if len(parts) == 0 {
		return "(Intercept)", values
	}
	labels := make([]string, len(parts))
	for i, p := range parts {
		categorical := p.variable.Levels != nil
		if labels[i] = p.variable.Name; categorical {
			labels[i] += p.variable.Levels[p.level]
		}
		for row, v := range p.variable.Values {
			if categorical {
				v = indicator(v == float64(p.level))
			}
			values[row] *= v
		}
	}
	return strings.Join(labels, ":"), values
}
