package formula

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/remark"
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
	// Additive says that there are no interactions, and that no column of the table is in two terms.
	Additive bool
	// Remarks tell the user how the columns were read, and which rows were dropped.
	remark.Remarks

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
	d := &Design{Intercept: x.intercept, Additive: x.additive(), Learned: learned, table: t}
	d.Complete = slices.Repeat([]bool{true}, t.Rows)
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
		d.Add(source.Remarks)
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

	d.warnOfRatios(x, variables)
	d.Response = variables[responseIndex]
	d.Offset = sumOffsets(x.offsets, variables, rows)
	if err := d.fillMatrix(x, variables, rows); err != nil {
		return nil, err
	}
	return d, nil
}

// warnOfRatios points out a / that nests within numbers, where it is far more often meant as a division.
func (d *Design) warnOfRatios(x *expansion, variables []*table.Column) {
	mayBeCategorical := func(i int) bool { return variables[i] == nil || isCategorical(variables[i]) }
	for _, nested := range x.nestings {
		if !slices.ContainsFunc(nested.outer, mayBeCategorical) {
			d.Warnf("between terms, %.80s is no division: as in R, it adds an interaction. For the ratio, write I(%.80s).",
				nested.source, nested.source)
			return
		}
	}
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
