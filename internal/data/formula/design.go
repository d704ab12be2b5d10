package formula

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// mostGapsListed keeps the note on missing values to a line or two.
const mostGapsListed = 10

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
	complete []bool // for each of the table's rows, whether it is kept
}

// Where names the file's row behind a row of the design, for a message.
func (d *Design) Where(row int) string {
	keptBefore := 0
	for original, kept := range d.complete {
		if !kept {
			continue
		}
		if keptBefore >= row {
			return d.table.Where(original)
		}
		keptBefore++
	}
	return "past the last row"
}

// Design evaluates the formula on t. It takes over t's memory: t must not be used again.
func (f *Formula) Design(t *table.Table) (*Design, error) {
	x, err := f.expand(t.Names)
	if err != nil {
		return nil, err
	}
	d := &Design{Intercept: x.intercept, table: t, complete: slices.Repeat([]bool{true}, t.Rows)}
	e := &evaluator{table: t, complete: d.complete}
	rows, err := d.markIncomplete(e, x.variables)
	if err != nil {
		return nil, err
	}
	variables, err := evaluateUsed(e, x)
	if err != nil {
		return nil, err
	}
	// Variables may share memory with the table, so none is changed until all are evaluated.
	for i, v := range variables {
		if v != nil {
			v.Name = x.variables[i].String()
			d.dropIncomplete(v)
			d.settleLevels(v)
		}
	}
	t.Columns = nil // d keeps t only to name rows

	d.Response = variables[responseIndex]
	d.Offset = sumOffsets(x.offsets, variables, rows)
	if err := d.fillMatrix(x, variables, rows); err != nil {
		return nil, err
	}
	return d, nil
}

// evaluateUsed returns the values of each of x's variables, or nil for one that is only subtracted.
func evaluateUsed(e *evaluator, x *expansion) ([]*table.Column, error) {
	used := append([]int{responseIndex}, x.offsets...)
	for _, t := range x.terms {
		used = append(used, t...)
	}
	variables := make([]*table.Column, len(x.variables))
	for _, i := range used {
		if variables[i] != nil {
			continue
		}
		v, err := e.evaluate(x.variables[i])
		if err != nil {
			return nil, err
		}
		variables[i] = v
	}
	return variables, nil
}

// sumOffsets adds up the variables with the given indices. It returns nil if there are none.
func sumOffsets(offsets []int, variables []*table.Column, rows int) []float64 {
	if len(offsets) == 0 {
		return nil
	}
	sum := make([]float64, rows)
	for _, i := range offsets {
		for row, v := range variables[i].Values {
			sum[row] += v
		}
	}
	return sum
}

// markIncomplete notes the rows that lack any column mentioned, and returns how many are left.
func (d *Design) markIncomplete(e *evaluator, variables []*node) (rows int, err error) {
	var gaps []string
	for _, name := range mentionedColumns(variables) {
		c, err := e.column(name)
		if err != nil {
			return 0, err
		}
		missing := 0
		for row, v := range c.Values {
			if math.IsNaN(v) {
				missing++
				d.complete[row] = false
			}
		}
		if missing > 0 {
			gaps = append(gaps, fmt.Sprintf("%.40q %d", name, missing))
		}
	}
	if len(gaps) == 0 {
		return d.table.Rows, nil
	}
	if len(gaps) > mostGapsListed {
		gaps = append(gaps[:mostGapsListed], "…")
	}
	for _, kept := range d.complete {
		if kept {
			rows++
		}
	}
	list := strings.Join(gaps, ", ")
	if rows == 0 {
		return 0, fmt.Errorf("no rows are left once those with a missing value are dropped (missing: %s)", list)
	}
	d.Notes = append(d.Notes, fmt.Sprintf("Dropped %d of %d rows that have a missing value (%s); %d remain.",
		d.table.Rows-rows, d.table.Rows, list, rows))
	return rows, nil
}

// mentionedColumns returns each name in the variables once, in order of first mention.
func mentionedColumns(variables []*node) (names []string) {
	seen := map[string]bool{}
	for _, v := range variables {
		for _, name := range v.appendNames(nil) {
			if !seen[name] {
				seen[name] = true
				names = append(names, name)
			}
		}
	}
	return names
}

// dropIncomplete removes the incomplete rows from v, in place.
func (d *Design) dropIncomplete(v *table.Column) {
	kept := v.Values[:0]
	for row, value := range v.Values {
		if d.complete[row] {
			kept = append(kept, value)
		}
	}
	v.Values = kept
}

// settleLevels gives a categorical variable the levels that the model uses. Only a numeric one is left with none.
func (d *Design) settleLevels(v *table.Column) {
	switch v.Kind {
	case table.Logical:
		v.Levels = logicalLevels
	case table.Text:
		dropUnusedLevels(v)
		d.noteLookalikes(v)
	}
}

// dropUnusedLevels removes the levels that no row has, as lm and glm do.
func dropUnusedLevels(v *table.Column) {
	present := make([]bool, len(v.Levels))
	for _, value := range v.Values {
		present[int(value)] = true
	}
	var levels []string
	renumbered := make([]float64, len(v.Levels))
	for old, level := range v.Levels {
		if present[old] {
			renumbered[old] = float64(len(levels))
			levels = append(levels, level)
		}
	}
	for row, value := range v.Values {
		v.Values[row] = renumbered[int(value)]
	}
	v.Levels = levels
}

// noteLookalikes points out two levels that are probably one, typed in two ways. Like R, it keeps them apart.
func (d *Design) noteLookalikes(v *table.Column) {
	seen := map[string]string{}
	for _, level := range v.Levels {
		plain := plainSpelling(level)
		if other, twice := seen[plain]; twice {
			d.Notes = append(d.Notes, fmt.Sprintf(
				"Warning: %s has both the levels %.40q and %.40q. If they mean the same, correct the file.", v.Name, other, level))
			return
		}
		seen[plain] = level
	}
}

// plainSpelling evens out case, spacing, variant forms of characters and a final full stop.
func plainSpelling(level string) string {
	words := strings.Fields(norm.NFKC.String(level))
	plain := strings.ToLower(strings.Join(words, " "))
	return strings.TrimRightFunc(plain, func(r rune) bool { return r == '.' || unicode.IsControl(r) })
}
