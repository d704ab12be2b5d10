package formula

import (
	"slices"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// ForPrediction returns the formula for new rows, which need not have a response.
// The new formula's response is the number of binomial trials, if withTrials is set and the formula has trials, and is otherwise 1.
// A "." keeps its learned meaning.
func (f *Formula) ForPrediction(withTrials bool) *Formula {
	response := &node{kind: numberNode, number: 1}
	if withTrials && f.failures != nil {
		response = f.trials()
	}
	// The brackets keep the response distinct from a predictor that has the same text.
	return &Formula{response: &node{kind: bracketNode, args: []*node{response}}, predictors: f.predictors, groups: f.groups, omitted: f.omitted}
}

// WithoutGroupings returns the formula without the group-level terms of some groupings, which are named as in [Group].
func (f *Formula) WithoutGroupings(names []string) *Formula {
	reduced := *f
	reduced.omitted = slices.Concat(f.omitted, names)
	return &reduced
}

// trials returns the expression for the number of binomial trials: n if the failures are written as n - successes, and otherwise
// successes + failures.
func (f *Formula) trials() *node {
	failures := f.failures.unwrapped()
	if failures.kind == operatorNode && failures.text == "-" && len(failures.args) == 2 &&
		failures.args[1].unwrapped().String() == f.response.unwrapped().String() {
		return failures.args[0]
	}
	return &node{kind: operatorNode, text: "+", args: []*node{f.response, f.failures}}
}

// Needs returns the names of the columns that [Formula.Apply] reads.
func (f *Formula) Needs(learned Learned) ([]string, error) {
	x, err := f.expand(learned.Dot)
	if err != nil {
		return nil, err
	}
	return mentionedColumns(x.usedVariables()), nil
}

// Interactions returns, for each population-level term, the names of the columns that it is made of.
func (f *Formula) Interactions(learned Learned) (terms [][]string, err error) {
	x, err := f.expand(learned.Dot)
	if err != nil {
		return nil, err
	}
	for _, t := range x.terms {
		var variables []*node
		for _, i := range t {
			variables = append(variables, x.variables[i])
		}
		terms = append(terms, mentionedColumns(variables))
	}
	return terms, nil
}

// Conform converts a column of new rows to the type of the fitted column, as far as it can. A logical column may arrive as 0 and 1.
// Where numbers were fitted as categories, a new label such as "none" must not keep 01 from being the level 1.
func Conform(c, fitted *table.Column) {
	isNoTruthValue := func(v float64) bool { return v < 0 || v > 1 || v > 0 && v < 1 }
	c.Order = fitted.Order
	switch {
	case fitted.Kind == table.Text && c.Kind == table.Numeric && c.Problem == nil:
		// The new data frame has numbers where the fitted data frame had a factor of those numbers.
		labelled, err := numbersAsFactor(&node{kind: nameNode, text: c.Name}, c.Values, table.MaxGroupLevels)
		c.Problem = err
		if err == nil {
			c.Kind, c.Values, c.Levels = table.Text, labelled.Values, labelled.Levels
		}
	case fitted.Kind == table.Logical && c.Kind == table.Numeric && !slices.ContainsFunc(c.Values, isNoTruthValue):
		c.Kind = table.Logical
	case fitted.Kind == table.Numeric && c.Kind == table.Text:
		labels := slices.Clone(c.Levels)
		for i, label := range labels {
			if v, err := strconv.ParseFloat(label, 64); err == nil {
				labels[i] = levelLabel(v)
			}
		}
		c.Levels = slices.Compact(slices.Sorted(slices.Values(labels)))
		renumbered := make([]float64, len(labels))
		for i, level := range table.PositionsIn(c.Levels, labels) {
			renumbered[i] = float64(level)
		}
		recode(c.Values, renumbered)
	}
}
