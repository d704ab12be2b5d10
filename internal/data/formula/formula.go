// Package formula turns an R model formula and a table into the design matrix that R's model.matrix gives: the same columns,
// order and names.
//
// It uses R's words. In y ~ f * log(x), the variables are y, f and log(x), and the terms are f, log(x) and f:log(x).
// The text is parsed into expressions and expanded into terms, as by R's terms().
// Each variable is evaluated on the table, as by model.frame().
// Each term then gives columns: the products of its variables' columns, where a factor's columns are its contrasts.
// Group-level terms, such as (1 + x | g), are written as in lme4.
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
	maxColumns = 2000 // of the design matrix; it bounds the number of terms too
)

var errTooManyColumns = fmt.Errorf("the model has more than the limit of %d coefficients", maxColumns)

// A Formula is a parsed model formula.
type Formula struct {
	response, predictors *node
	failures             *node  // nil unless the response is a number of successes
	weights              string // a column's name, or ""
	groups               []string
	omitted              []string // the groupings whose group-level terms are left out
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
	f, err := ParseStored(source)
	if err != nil {
		return nil, err
	}
	for _, n := range f.expressions() {
		if err := checkComparisons(n); err != nil {
			return nil, fmt.Errorf("formula: %w", err)
		}
	}
	return f, nil
}

// ParseStored reads the formula of a stored run. Unlike [Parse] it accepts a chain of comparisons, which a run may have been
// fitted with, and reads a < x < b as that fit did: as (a < x) < b.
func ParseStored(source string) (*Formula, error) {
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
	// Expanding the formula without data finds unsupported terms before a large file is read.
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

// Columns returns the column names that the formula mentions, including the column of weights.
// It also reports whether the formula has a ".", which stands for all other columns.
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

// Factors returns the names of the columns that the formula treats as categorical, even if they hold numbers.
func (f *Formula) Factors() (names []string) {
	for _, n := range f.expressions() {
		names = n.appendFactors(names)
	}
	return append(names, f.groups...)
}

// Groups returns the names of the columns that are grouping factors of group-level terms.
func (f *Formula) Groups() []string { return f.groups }
