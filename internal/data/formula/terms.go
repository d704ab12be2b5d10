package formula

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
)

// These bound the work of expanding a formula into terms, so that a short formula cannot take long.
const (
	maxProducts        = 4 * maxColumns          // of one * or :, with room for repeats that are then dropped
	maxWork            = maxColumns * maxColumns // terms formed in all, enough to add maxColumns one by one
	comparisonsPerTerm = 100                     // comparing two terms is far cheaper than forming one
)

// responseIndex is the response's index among the variables.
const responseIndex = 0

// A term is a product of variables, as their indices in rising order.
type term []int

// key returns a map key that only equal terms share.
func (t term) key() string {
	var key []byte
	for _, variable := range t {
		key = binary.AppendUvarint(key, uint64(variable))
	}
	return string(key)
}

// times returns the interaction of two terms, in which a variable counts once.
func (t term) times(other term) term {
	product := slices.Concat(t, other)
	slices.Sort(product)
	return slices.Compact(product)
}

// within reports whether every variable of t, apart from except, is also in other.
func (t term) within(other term, except int) bool {
	for _, variable := range t {
		if variable != except && !slices.Contains(other, variable) {
			return false
		}
	}
	return true
}

// An expansion is a formula expanded into terms, as R's terms() gives it.
type expansion struct {
	variables []*node        // the distinct expressions, in order of first mention
	indexOf   map[string]int // into variables, by their text
	terms     []term         // main effects, then interactions of two variables, and so on
	offsets   []int          // into variables
	intercept bool
	nestings  []nesting
	bars      []bar  // the group-level terms
	failures  *node  // or nil
	weights   string // or ""

	dot  []string // the columns that "." stands for
	work int      // terms formed so far
}

// A nesting is one use of / between terms, with the variables on its left.
type nesting struct {
	source *node
	outer  term
}

// A place says whether the part of a formula that is being expanded is subtracted, and whether it is within an interaction.
type place struct{ subtracted, inProduct bool }

// expand expands the formula into terms, for a table with the given columns.
func (f *Formula) expand(columns []string) (*expansion, error) {
	x := &expansion{indexOf: map[string]int{}, intercept: true, failures: f.failures, weights: f.weights}
	taken := mentionedColumns(append(x.besideResponse(), f.response))
	x.dot = slices.DeleteFunc(slices.Clone(columns), func(name string) bool { return slices.Contains(taken, name) })
	x.addVariable(f.response)
	terms, err := x.walk(f.predictors, place{})
	if err != nil {
		return nil, fmt.Errorf("formula: %w", err)
	}
	x.setTerms(terms)
	if err := x.expandBars(); err != nil {
		return nil, fmt.Errorf("formula: %w", err)
	}
	x.bars = slices.DeleteFunc(x.bars, func(b bar) bool { return slices.Contains(f.omitted, b.grouping()) })
	if slices.Contains(x.predictors(), responseIndex) {
		return nil, fmt.Errorf("formula: the response %s is also among the predictors", f.response)
	}
	return x, nil
}

func (x *expansion) setTerms(terms []term) {
	slices.SortStableFunc(terms, func(a, b term) int { return cmp.Compare(len(a), len(b)) })
	x.terms = terms
}

// predictors returns the variables of every term, those left of a bar included, with repeats.
func (x *expansion) predictors() []int {
	all := slices.Concat(x.terms...)
	for _, b := range x.bars {
		all = append(all, b.varying.predictors()...)
	}
	return all
}

// besideResponse returns the failures and the weights, if the formula has them. They are read from the data, and are in no term.
func (x *expansion) besideResponse() (nodes []*node) {
	if x.failures != nil {
		nodes = append(nodes, x.failures)
	}
	if x.weights != "" {
		nodes = append(nodes, &node{kind: nameNode, text: x.weights})
	}
	return nodes
}

// used returns the indices of the variables that the model uses, without repeats. It leaves out variables that are only subtracted.
func (x *expansion) used() (indices []int) {
	all := slices.Concat([]int{responseIndex}, x.offsets, x.predictors())
	seen := make([]bool, len(x.variables))
	for _, i := range all {
		if !seen[i] {
			seen[i] = true
			indices = append(indices, i)
		}
	}
	return indices
}

func (x *expansion) usedVariables() (variables []*node) {
	for _, i := range x.used() {
		variables = append(variables, x.variables[i])
	}
	return slices.Concat(variables, x.besideResponse(), x.groupingFactors())
}

// additive reports whether every term is one variable other than poly() or ns(), and no two terms have a column in common.
func (x *expansion) additive() bool {
	seen := map[string]bool{}
	for _, t := range x.terms {
		if len(t) > 1 || x.variables[t[0]].isBasis() {
			return false
		}
		for _, name := range mentionedColumns([]*node{x.variables[t[0]]}) {
			if seen[name] {
				return false
			}
			seen[name] = true
		}
	}
	return true
}

// addVariable adds n to the variables unless it is among them, and returns its index.
func (x *expansion) addVariable(n *node) int {
	label := n.String()
	if _, known := x.indexOf[label]; !known {
		x.indexOf[label] = len(x.variables)
		x.variables = append(x.variables, n)
	}
	return x.indexOf[label]
}

// walk returns the terms that n stands for. The intercept and offsets are not terms, so walk records them in x.
func (x *expansion) walk(n *node, at place) ([]term, error) {
	switch {
	case n.isDot():
		var all []term
		for _, name := range x.dot {
			variable := x.addVariable(&node{kind: nameNode, text: name})
			all = append(all, term{variable})
		}
		return x.distinct(all)
	case n.isBar():
		return nil, x.addBar(n, at)
	case n.kind == bracketNode:
		return x.walk(n.args[0], at)
	case n.kind == operatorNode:
		return x.walkOperator(n, at)
	case n.kind == numberNode && (n.number == 0 || n.number == 1) && !at.inProduct:
		x.intercept = (n.number == 1) != at.subtracted // +1 and -0 keep it, -1 and +0 drop it
		return nil, nil
	case n.kind == numberNode || n.kind == stringNode:
		return nil, fmt.Errorf("%.40s is not a term: put arithmetic inside I() and an unusual name in `backquotes`", n)
	case n.kind == callNode && n.text == "offset":
		if at.subtracted || at.inProduct {
			return nil, fmt.Errorf("%.80s can only be added to the other terms", n)
		}
		variable := x.addVariable(n)
		if !slices.Contains(x.offsets, variable) {
			x.offsets = append(x.offsets, variable)
		}
		return nil, nil
	default:
		return []term{{x.addVariable(n)}}, nil
	}
}

// distinct drops repeated terms in place, and stops a formula that is too large to be a model.
func (x *expansion) distinct(all []term) ([]term, error) {
	x.work += len(all)
	seen := make(map[string]bool, len(all))
	kept := all[:0]
	for _, t := range all {
		if key := t.key(); !seen[key] {
			seen[key] = true
			kept = append(kept, t)
		}
	}
	if len(kept) > maxColumns || x.work > maxWork {
		return nil, errTooManyColumns
	}
	return kept, nil
}

// contrasted reports whether a factor in term i is coded by contrasts, rather than by an indicator for every level.
// By R's rule of marginality, it is when the term without that factor is empty, or is contained in an earlier term.
func (x *expansion) contrasted(i, factor int) bool {
	t := x.terms[i]
	return len(t) == 1 || slices.ContainsFunc(x.terms[:i], func(earlier term) bool { return t.within(earlier, factor) })
}
