package formula

import (
	"fmt"
	"slices"
	"strings"
)

// maxBars is far more group-level terms than data can identify. It bounds the checks that compare each pair of terms.
const maxBars = 50

var errTooManyBars = fmt.Errorf("the model has more than the limit of %d group-level terms", maxBars)

// A bar is one group-level term, (terms | grouping), named after the | in it as in lme4.
// The nested (x | a/b) makes two bars: (x | a) and (x | a:b).
type bar struct {
	source *node
	// varying holds the terms left of the |, whose coefficients vary by group. They index the variables of the whole formula.
	varying *expansion
	// factors are the expressions right of the |. Their interaction is the grouping factor.
	factors []*node
}

// isBar reports whether n is like (x | g) or (x || g).
func (n *node) isBar() bool {
	return n.kind == bracketNode && n.args[0].kind == operatorNode && binaryPrecedence[n.args[0].text] == orPrecedence
}

func (b bar) correlated() bool { return b.source.args[0].text == "|" }

// grouping returns the name of the grouping factor, such as a:b.
func (b bar) grouping() string {
	names := make([]string, len(b.factors))
	for i, n := range b.factors {
		names[i] = n.String()
		if n.kind == nameNode {
			names[i] = n.text // without backquotes
		}
	}
	return strings.Join(names, ":")
}

// sameGrouping reports whether two bars cross the same factors, in any order.
func (b bar) sameGrouping(other bar) bool {
	sorted := func(factors []*node) (texts []string) {
		for _, n := range factors {
			texts = append(texts, n.String())
		}
		slices.Sort(texts)
		return texts
	}
	return slices.Equal(sorted(b.factors), sorted(other.factors))
}

// addBar records a group-level term. expandBars expands it later, once the order of the other variables is known.
func (x *expansion) addBar(n *node, at place) error {
	if at.subtracted || at.inProduct {
		return fmt.Errorf("the group-level term %.80s can only be added to the other terms", n)
	}
	if len(x.bars) == maxBars {
		return errTooManyBars
	}
	x.bars = append(x.bars, bar{source: n})
	return nil
}

// expandBars gives each bar its varying terms and its grouping factor.
func (x *expansion) expandBars() error {
	var expanded []bar
	for _, b := range x.bars {
		varying, err := x.expandVarying(b.source)
		if err != nil {
			return err
		}
		groupings, err := expandGroupings(b.source)
		if err != nil {
			return err
		}
		for _, factors := range groupings {
			expanded = append(expanded, bar{source: b.source, varying: varying, factors: factors})
		}
		if len(expanded) > maxBars {
			return errTooManyBars
		}
	}
	x.bars = expanded
	return nil
}

// expandVarying expands the expression left of a | into terms.
func (x *expansion) expandVarying(source *node) (*expansion, error) {
	left := source.args[0].args[0]
	if left.kind == operatorNode && binaryPrecedence[left.text] == orPrecedence {
		return nil, fmt.Errorf("%.80s has two bars, and a group-level term takes one, as in (x | g)", source)
	}
	varying := &expansion{variables: x.variables, indexOf: x.indexOf, intercept: true, work: x.work}
	terms, err := varying.walk(left, place{})
	switch {
	case err != nil:
		return nil, err
	case len(varying.bars) > 0 || len(varying.offsets) > 0 || slices.Contains(left.appendNames(nil), "."):
		return nil, fmt.Errorf("in %.80s, name the predictors that vary: a dot, an offset or another bar cannot", source)
	case len(terms) == 0 && !varying.intercept:
		return nil, fmt.Errorf("nothing varies in %.80s: for an intercept, write (1 | g)", source)
	}
	varying.setTerms(terms)
	x.variables, x.work = varying.variables, varying.work
	return varying, nil
}

// expandGroupings expands the expression right of a |, and returns the factors that make up each grouping factor.
func expandGroupings(source *node) (groupings [][]*node, err error) {
	right := source.args[0].args[1]
	x := &expansion{indexOf: map[string]int{}}
	terms, err := x.walk(right, place{inProduct: true})
	if err != nil {
		return nil, fmt.Errorf("in %.80s: %w", source, err)
	}
	if len(terms) == 0 || slices.Contains(right.appendNames(nil), ".") {
		return nil, fmt.Errorf("in %.80s, name the column that groups the rows after the bar", source)
	}
	for _, t := range terms {
		var factors []*node
		for _, i := range t {
			factors = append(factors, x.variables[i])
		}
		groupings = append(groupings, factors)
	}
	return groupings, nil
}

// groupingFactors returns the expressions right of every bar, with repeats.
func (x *expansion) groupingFactors() (factors []*node) {
	for _, b := range x.bars {
		factors = append(factors, b.factors...)
	}
	return factors
}
