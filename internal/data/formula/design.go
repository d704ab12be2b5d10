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

	// Complete says, for each of the table's rows, whether it is kept.
	Complete []bool
	// Sources are the table's columns that the model uses, in the rows kept. Apply makes the same design from them and Learned.
	Sources []*table.Column
	Learned Learned

	table *table.Table
}

// Where names the file's row behind a row of the design, for a message.
func (d *Design) Where(row int) string {
	keptBefore := 0
	for original, kept := range d.Complete {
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
	var learned Learned
	if _, hasDot := f.Columns(); hasDot {
		learned.Dot = x.dot
	}
	// As in R, even a variable that is only subtracted costs the rows in which it is missing.
	return newDesign(t, x, x.variables, learned, true)
}

// Apply is Design with the levels, centres and scales that were learned from other data.
func (f *Formula) Apply(t *table.Table, learned Learned) (*Design, error) {
	x, err := f.expand(learned.Dot)
	if err != nil {
		return nil, err
	}
	return newDesign(t, x, x.usedVariables(), learned, false)
}

// newDesign evaluates x on the rows of t that have every required variable.
func newDesign(t *table.Table, x *expansion, required []*node, learned Learned, learning bool) (*Design, error) {
	d := &Design{Intercept: x.intercept, Learned: learned, table: t, Complete: slices.Repeat([]bool{true}, t.Rows)}
	e := &evaluator{table: t, complete: d.Complete, learned: &d.Learned, learning: learning}
	rows, err := d.markIncomplete(e, required)
	if err != nil {
		return nil, err
	}
	variables, err := evaluateUsed(e, x)
	if err != nil {
		return nil, err
	}
	// Variables may share memory with the table, so nothing is changed until all are evaluated.
	sourceNames := mentionedColumns(x.usedVariables())
	var sources []*table.Column
	for _, name := range sourceNames {
		source := t.Column(name)
		sources = append(sources, source)
		if !slices.Contains(variables, source) {
			d.dropIncomplete(source)
		}
	}
	for i, v := range variables {
		if v == nil {
			continue
		}
		v.Name = x.variables[i].String()
		d.dropIncomplete(v)
		if err := d.settleLevels(v, learning); err != nil {
			return nil, err
		}
	}
	for i, source := range sources {
		d.Sources = append(d.Sources, &table.Column{Name: sourceNames[i], Kind: source.Kind, Values: source.Values, Levels: source.Levels})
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
	variables := make([]*table.Column, len(x.variables))
	for _, i := range x.used() {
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
				d.Complete[row] = false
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
	for _, kept := range d.Complete {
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
		if d.Complete[row] {
			kept = append(kept, value)
		}
	}
	v.Values = kept
}

// settleLevels gives a categorical variable the levels that the model uses. Only a numeric one is left with none.
func (d *Design) settleLevels(v *table.Column, learning bool) error {
	switch {
	case v.Kind == table.Logical:
		v.Levels = logicalLevels
	case v.Kind == table.Text && learning:
		dropUnusedLevels(v)
		d.noteLookalikes(v)
		d.Learned.Factors = append(d.Learned.Factors, Factor{Variable: v.Name, Levels: v.Levels})
	case v.Kind == table.Text:
		return d.imposeLevels(v)
	}
	return nil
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
