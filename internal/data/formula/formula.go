// Package formula turns an R model formula and a table into the design matrix
// that R's model.matrix gives: the same columns, order and names.
//
// The text is parsed into expressions and multiplied out into terms. Each variable
// of those terms is evaluated on the table, and each term then gives its columns.
package formula

import (
	"fmt"
	"slices"

	"golang.org/x/text/unicode/norm"
)

// The limits on a formula.
const (
	maxLength  = 100_000 // bytes
	maxNesting = 100
	maxColumns = 2000 // of the design matrix, and so also terms
)

var errTooManyColumns = fmt.Errorf("the model has more than the limit of %d coefficients", maxColumns)

// A Formula is a parsed model formula.
type Formula struct {
	response, predictors *node
	failures             *node  // nil unless the response is a number of successes
	weights              string // a column's name, or ""
	groups               []string
}

// expressions returns the parts of the formula, from left to right.
func (f *Formula) expressions() []*node {
	if f.failures == nil {
		return []*node{f.response, f.predictors}
	}
	return []*node{f.response, f.failures, f.predictors}
}

// Parse reads a formula such as "y ~ a * log(b)".
func Parse(source string) (*Formula, error) {
	if len(source) > maxLength {
		return nil, fmt.Errorf("formula: it is longer than the limit of %d bytes", maxLength)
	}
	source = norm.NFC.String(source) // as a table's names are
	p := &parser{source: source, rest: source}
	f, err := p.formula()
	if err != nil {
		return nil, fmt.Errorf("formula, at character %d: %w", p.position(), err)
	}
	for _, n := range f.expressions() {
		if err := checkPlacement(n); err != nil {
			return nil, fmt.Errorf("formula: %w", err)
		}
	}
	// Expanding with no data finds unsupported terms before a large file is read.
	x, err := f.expand(nil)
	if err != nil {
		return nil, err
	}
	for _, n := range x.groupingFactors() {
		if n.kind == nameNode {
			f.groups = append(f.groups, n.text)
		}
		f.groups = n.appendFactors(f.groups)
	}
	return f, nil
}

// Columns returns the column names that the formula mentions, with that of the weights, and whether "." stands for the others.
func (f *Formula) Columns() (names []string, dot bool) {
	for _, n := range f.expressions() {
		names = n.appendNames(names)
	}
	dot = slices.Contains(names, ".")
	names = slices.DeleteFunc(names, func(name string) bool { return name == "." })
	if f.weights != "" {
		names = append(names, f.weights)
	}
	return names, dot
}

// Factors returns the names of the columns that the formula takes as categories, whatever they hold.
func (f *Formula) Factors() (names []string) {
	for _, n := range f.expressions() {
		names = n.appendFactors(names)
	}
	return append(names, f.groups...)
}

// Groups returns the names of the columns whose levels are those of a group-level term.
func (f *Formula) Groups() []string { return f.groups }
