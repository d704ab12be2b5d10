package formula

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// A Design is a regression's data: the response y, and the matrices and the offset of the linear predictor
//
//	η = Xβ + Zb + offset.
//
// Columns is X, and Groups describes Z. Rows that have a missing value are left out.
type Design struct {
	// Response is the column of responses. Its name is the text of its expression.
	Response *table.Column
	// Failures is nil unless the response is cbind(successes, failures), y | trials(n) or p(y, n). Response is then the successes.
	Failures *table.Column
	// ResponseOrder is nil unless the response is a factor of numbers, or a factor whose levels the user listed.
	// It holds all the levels in order, while Response.Levels holds only the levels that occur in some row.
	ResponseOrder []string
	// Weights holds the frequency weights, or is nil. Their values are not checked, and rows of weight 0 are kept.
	Weights *table.Column
	// HeldOut, unless it is nil, holds the share of each row's weight that the likelihood is to leave out.
	// Those rows still count towards levels, scales and knots.
	HeldOut []float64
	// Names and Columns are the model matrix X of the population-level (fixed) effects. Column 0 is the intercept, if the model has one.
	Names     []string
	Columns   [][]float64
	Intercept bool
	// Groups holds the group-level terms, gathered by grouping factor, in the order in which the formula first mentions each factor.
	Groups []*Group
	// Offset is the sum of the offset() terms, or nil.
	Offset []float64
	// Additive says that the model has no interactions, poly() or ns(), and that no column of the table is in two terms.
	Additive bool
	// Remarks tell the user how the columns were read, and which rows were dropped.
	remark.Remarks

	// Complete says, for each of the table's rows, whether it is kept.
	Complete []bool
	// Sources are the table's columns that the model uses, in the rows kept. [Formula.Apply] makes the same design from Sources
	// and Learned.
	Sources []*table.Column
	Learned Learned

	table *table.Table
}

// Where returns the position in the file of a row of the design, for a message.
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
	learned := Learned{Weights: f.weights}
	if _, hasDot := f.Columns(); hasDot {
		learned.Dot = x.dot
	}
	// As in R, a row is dropped if any variable is missing in it, even a variable that the formula only subtracts.
	return newDesign(t, x, slices.Concat(x.variables, x.besideResponse(), x.groupingFactors()), learned, true)
}

// Apply is [Formula.Design] with the levels, scales, polynomials and knots that were learned from other data.
// If those data had weights, so does the design, provided that t has the column of weights.
func (f *Formula) Apply(t *table.Table, learned Learned) (*Design, error) {
	if f.weights == "" && t.Column(learned.Weights) != nil {
		f = f.WithWeights(learned.Weights)
	}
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
	e := &evaluator{table: t, complete: d.Complete, maxLevels: table.MaxLevels, learned: &d.Learned, learning: learning}
	rows, err := d.markIncomplete(e, required)
	if err != nil {
		return nil, err
	}
	variables, err := d.evaluateUsed(e, x)
	if err != nil {
		return nil, err
	}
	if err := d.findGroups(e, x); err != nil {
		return nil, err
	}
	hasOrder, allLevels := e.hasOrder(x.variables[responseIndex]), d.Response.Levels

	// Variables may share memory with the table, so nothing is changed until all are evaluated.
	sourceNames := mentionedColumns(x.usedVariables())
	sources := d.takeSources(sourceNames, variables)
	d.dropIncomplete(d.Failures, d.Weights)
	for i, v := range variables {
		if v == nil {
			continue
		}
		v.Name = x.variables[i].String()
		if err := d.settle(v, learning); err != nil {
			return nil, err
		}
	}
	if hasOrder {
		d.settleOrder(allLevels, learning)
	}
	for i, source := range sources {
		d.Sources = append(d.Sources, &table.Column{
			Name: sourceNames[i], Kind: source.Kind, Values: source.Values, Levels: source.Levels, Order: source.Order,
		})
	}
	t.Columns = nil // d keeps t only to name rows

	d.warnOfRatios(x, variables)
	d.Offset = sumOffsets(x.offsets, variables, rows)
	if err := d.fillMatrix(x, variables, rows); err != nil {
		return nil, err
	}
	if err := d.fillGroups(x, variables, rows); err != nil {
		return nil, err
	}
	return d, nil
}

// takeSources returns the table's columns of these names. It drops the incomplete rows from each column that is not itself a variable.
func (d *Design) takeSources(names []string, variables []*variable) (sources []*table.Column) {
	for _, name := range names {
		source := d.table.Column(name)
		sources = append(sources, source)
		d.Add(source.Remarks)
		if !slices.ContainsFunc(variables, func(v *variable) bool { return v != nil && v.Column == source }) {
			d.dropIncomplete(source)
		}
	}
	return sources
}

// settle drops v's incomplete rows, and gives it the levels that the model uses.
func (d *Design) settle(v *variable, learning bool) error {
	d.dropIncomplete(v.Column)
	for j, column := range v.basis {
		v.basis[j] = d.completeRows(column)
	}
	return d.settleLevels(v.Column, learning)
}

// warnOfRatios warns of a / that nests terms within a numeric variable, where the user far more often means a division.
func (d *Design) warnOfRatios(x *expansion, variables []*variable) {
	mayBeCategorical := func(i int) bool { return variables[i] == nil || variables[i].isCategorical() }
	for _, nested := range x.nestings {
		if !slices.ContainsFunc(nested.outer, mayBeCategorical) {
			d.Warnf("between terms, %.80s is no division: as in R, it adds an interaction. For the ratio, write I(%.80s).",
				nested.source, nested.source)
			return
		}
	}
}

// evaluateUsed returns the values of each of x's variables, or nil for a variable that the formula only subtracts.
// It sets d.Weights, d.Response and d.Failures, which still have their incomplete rows.
func (d *Design) evaluateUsed(e *evaluator, x *expansion) (variables []*variable, err error) {
	if x.weights != "" {
		d.Weights, err = e.readWeights(x.weights)
		if err != nil {
			return nil, err
		}
	}
	d.Response, d.Failures, err = e.response(x)
	if err != nil {
		return nil, err
	}
	variables = make([]*variable, len(x.variables))
	variables[responseIndex] = &variable{Column: d.Response}
	for _, i := range x.used() {
		if i == responseIndex {
			continue
		}
		n := x.variables[i]
		v, err := e.predictor(n)
		if err != nil {
			return nil, err
		}
		if v.ordered && len(v.Levels) > 2 && !e.hasOrder(n) { // two levels give the same fit in either order
			d.Warnf("the order of %.80s was not given with levels =, so as in R it is the alphabet's: %.40q, %.40q, and so on.",
				n, v.Levels[0], v.Levels[1])
		}
		variables[i] = v
	}
	return variables, nil
}

// sumOffsets adds up the variables with the given indices. It returns nil if there are no offsets.
func sumOffsets(offsets []int, variables []*variable, rows int) []float64 {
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

// mentionedColumns returns the column names that the variables mention, without repeats, in order of first mention.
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
