package formula

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
)

// A term is a product of variables, as their indices in rising order.
type term []int

func (t term) key() string {
	var key []byte
	for _, variable := range t {
		key = binary.AppendUvarint(key, uint64(variable))
	}
	return string(key)
}

// terms is a formula multiplied out.
type terms struct {
	// variables are the distinct expressions, in order of first mention. The response is first.
	variables []*node
	indexOf   map[string]int
	list      []term
	offsets   []int
	intercept bool

	dot  []string // the columns that "." stands for
	work int      // terms formed so far
}

// A place says what surrounds the part of a formula that is being expanded.
type place struct{ subtracted, inProduct bool }

func (f *Formula) expand(columns []string) (*terms, error) {
	t := &terms{indexOf: map[string]int{}, intercept: true}
	inResponse := f.response.names(nil)
	t.dot = slices.DeleteFunc(slices.Clone(columns), func(name string) bool { return slices.Contains(inResponse, name) })
	t.variable(f.response)
	var err error
	if t.list, err = t.walk(f.right, place{}); err != nil {
		return nil, fmt.Errorf("formula: %w", err)
	}
	if slices.ContainsFunc(t.list, func(one term) bool { return one[0] == 0 }) {
		return nil, fmt.Errorf("formula: the response %s is also among the predictors", f.response)
	}
	slices.SortStableFunc(t.list, func(a, b term) int { return cmp.Compare(len(a), len(b)) })
	return t, nil
}

func (t *terms) variable(n *node) int {
	label := n.String()
	if _, known := t.indexOf[label]; !known {
		t.indexOf[label], t.variables = len(t.variables), append(t.variables, n)
	}
	return t.indexOf[label]
}

func (t *terms) walk(n *node, at place) ([]term, error) {
	switch {
	case n.isDot():
		var all []term
		for _, name := range t.dot {
			all = append(all, term{t.variable(&node{kind: nameNode, text: name})})
		}
		return t.distinct(all)
	case n.kind == bracketNode:
		return t.walk(n.args[0], at)
	case n.kind == operatorNode:
		return t.operator(n, at)
	case n.kind == numberNode && (n.number == 0 || n.number == 1) && !at.inProduct:
		t.intercept = (n.number == 1) != at.subtracted
		return nil, nil
	case n.kind == numberNode || n.kind == stringNode:
		return nil, fmt.Errorf("%.40s is not a term: put arithmetic inside I() and an unusual name in `backquotes`", n)
	case n.kind == callNode && n.text == "offset":
		if at != (place{}) {
			return nil, fmt.Errorf("%.80s can only be added to the other terms", n)
		}
		if i := t.variable(n); !slices.Contains(t.offsets, i) {
			t.offsets = append(t.offsets, i)
		}
		return nil, nil
	default:
		return []term{{t.variable(n)}}, nil
	}
}

func (t *terms) operator(n *node, at place) (left []term, err error) {
	switch n.text {
	case "+", "-":
	case "*", ":":
		at.inProduct = true
	case "|", "||":
		return nil, fmt.Errorf("(%.80s) is a random effect (group-level term), and | is not supported: write the model in Stan and use --stan", n)
	default:
		return nil, fmt.Errorf("the operator %s in %.80s is not supported between terms: for arithmetic, write I(%.80s)", n.text, n, n)
	}
	if len(n.args) == 2 {
		if left, err = t.walk(n.args[0], at); err != nil {
			return nil, err
		}
	}
	at.subtracted = at.subtracted != (n.text == "-")
	right, err := t.walk(n.args[len(n.args)-1], at)
	if err != nil {
		return nil, err
	}
	if n.text == "-" {
		t.work += len(left) * len(right) / 100
		return t.distinct(slices.DeleteFunc(left, func(a term) bool {
			return slices.ContainsFunc(right, func(b term) bool { return slices.Equal(a, b) })
		}))
	}
	var all []term
	if n.text != ":" {
		all = slices.Concat(left, right)
	}
	if n.text != "+" {
		if len(left)*len(right) > 4*maxColumns {
			return nil, errTooManyColumns
		}
		for _, a := range left {
			for _, b := range right {
				all = append(all, slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b)))))
			}
		}
	}
	return t.distinct(all)
}

var errTooManyColumns = fmt.Errorf("the model has more than the limit of %d coefficients", maxColumns)

// distinct drops repeated terms, and stops a formula that is too large to be a model.
func (t *terms) distinct(all []term) ([]term, error) {
	seen := make(map[string]bool, len(all))
	t.work += len(all)
	all = slices.DeleteFunc(all, func(one term) bool {
		key := one.key()
		repeated := seen[key]
		seen[key] = true
		return repeated
	})
	if len(all) > maxColumns || t.work > maxColumns*maxColumns {
		return nil, errTooManyColumns
	}
	return all, nil
}

// contrasted reports whether a factor in term i drops its first level. It does
// when the rest of the term is empty or lies within an earlier term.
func (t *terms) contrasted(i, variable int) bool {
	return len(t.list[i]) == 1 || slices.ContainsFunc(t.list[:i], func(earlier term) bool {
		return !slices.ContainsFunc(t.list[i], func(v int) bool { return v != variable && !slices.Contains(earlier, v) })
	})
}
