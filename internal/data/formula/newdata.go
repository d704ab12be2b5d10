package formula

import (
	"slices"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// ForPrediction returns the formula for rows that need have no response. Its own is the number of trials, if those are
// wanted and it has any, and is otherwise 1. The dot stays what it was learned to be.
func (f *Formula) ForPrediction(withTrials bool) *Formula {
	response := &node{kind: numberNode, number: 1}
	if withTrials && f.failures != nil {
		response = f.trials()
	}
	// The brackets keep it apart from any predictor.
	return &Formula{response: &node{kind: bracketNode, args: []*node{response}}, predictors: f.predictors, groups: f.groups}
}

// trials returns the expression for their number: n, if the failures are n less the successes.
func (f *Formula) trials() *node {
	failures := f.failures.unwrapped()
	if failures.kind == operatorNode && failures.text == "-" && len(failures.args) == 2 &&
		failures.args[1].unwrapped().String() == f.response.unwrapped().String() {
		return failures.args[0]
	}
	return &node{kind: operatorNode, text: "+", args: []*node{f.response, f.failures}}
}

// Needs returns the columns that Apply reads.
func (f *Formula) Needs(learned Learned) ([]string, error) {
	x, err := f.expand(learned.Dot)
	if err != nil {
		return nil, err
	}
	return mentionedColumns(x.usedVariables()), nil
}

// Interactions returns, for each of the population's terms, the columns that it is made of.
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

// Conform makes a column of new rows as like the fitted one as it can. A logical may come as 0 and 1.
// Where numbers were fitted as categories, a new label such as "none" must not keep 01 from being the level 1.
func Conform(c, fitted *table.Column) {
	isNoTruthValue := func(v float64) bool { return v < 0 || v > 1 || v > 0 && v < 1 }
	c.Order = fitted.Order
	switch {
	case fitted.Kind == table.Text && c.Kind == table.Numeric && c.Problem == nil:
		// A frame has numbers where the fit's had a factor of them.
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
