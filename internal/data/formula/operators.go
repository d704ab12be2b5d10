package formula

import (
	"fmt"
	"slices"
)

// maxPowerProducts bounds the products formed in one step of expanding a ^. A term of k variables is formed 2k times, and within
// maxColumns, k is at most 10.
const maxPowerProducts = 20 * maxColumns

func (x *expansion) walkOperator(n *node, at place) ([]term, error) {
	if err := checkTermOperator(n); err != nil {
		return nil, err
	}
	if n.text == "^" {
		return x.power(n, at)
	}
	if n.text != "+" && n.text != "-" {
		at.inProduct = true
	}
	var left []term // empty for a unary + or -
	if len(n.args) == 2 {
		var err error
		left, err = x.walk(n.args[0], at)
		if err != nil {
			return nil, err
		}
	}
	if n.text == "-" {
		at.subtracted = !at.subtracted
	}
	right, err := x.walk(n.args[len(n.args)-1], at)
	if err != nil {
		return nil, err
	}
	switch n.text {
	case "/":
		return x.nest(n, left, right)
	case "%in%":
		return x.nestIn(left, right)
	default:
		return x.combine(left, n.text, right)
	}
}

// nest expands a/b to a + a:b, and (a + b)/c to a + b + a:b:c.
func (x *expansion) nest(n *node, left, right []term) ([]term, error) {
	outer := slices.Concat(left...).times(nil)
	x.nestings = append(x.nestings, nesting{source: n, outer: outer})
	x.work += len(outer) * len(right)
	inner, err := x.combine([]term{outer}, ":", right)
	if err != nil {
		return nil, err
	}
	return x.combine(left, "+", inner)
}

// checkTermOperator refuses the operators other than +, -, *, /, :, ^ and %in%.
func checkTermOperator(n *node) error {
	switch n.text {
	case "+", "-", "*", "/", ":", "^":
		return nil
	case "%in%":
		if len(n.args[1].appendNames(nil)) == 0 || n.args[1].isCall("c") {
			return fmt.Errorf("between terms, %%in%% nests one in another: to test for the values, write I(%.80s)", n)
		}
		return nil
	case "|", "||":
		return fmt.Errorf("the %s in %.80s makes a group-level term, which needs brackets of its own, as in y ~ x + (1 | g)", n.text, n)
	default:
		return fmt.Errorf("the operator %s in %.80s is not supported between terms: for arithmetic, write I(%.80s)", n.text, n, n)
	}
}

// combine applies +, -, * or : to two sets of terms.
func (x *expansion) combine(left []term, operator string, right []term) ([]term, error) {
	var all []term
	switch operator {
	case "+":
		return x.distinct(slices.Concat(left, right))
	case "-":
		x.work += len(left) * len(right) / comparisonsPerTerm
		return x.distinct(without(left, right))
	case "*":
		all = slices.Concat(left, right) // a*b is a + b + a:b
	}
	if len(left)*len(right) > maxProducts {
		return nil, errTooManyColumns
	}
	return x.distinct(append(all, interactions(left, right)...))
}

// without removes the unwanted terms from all, in place.
func without(all, unwanted []term) []term {
	return slices.DeleteFunc(all, func(a term) bool {
		return slices.ContainsFunc(unwanted, func(b term) bool { return slices.Equal(a, b) })
	})
}

// nestIn expands a %in% b to the interactions of each term of a with all the variables of b.
func (x *expansion) nestIn(left, right []term) ([]term, error) {
	outer := slices.Concat(right...).times(nil)
	x.work += len(outer) * len(left)
	return x.combine(left, ":", []term{outer})
}

// power expands (a + b + c)^k to the terms and all their interactions of order up to k.
func (x *expansion) power(n *node, at place) ([]term, error) {
	base, exponent := n.args[0], n.args[1]
	terms, err := x.walk(base, at)
	if err != nil {
		return nil, err
	}
	// R reads x^2 as x, which is never what the user meant.
	if len(terms) <= 1 && !slices.Contains(base.appendNames(nil), ".") {
		return nil, fmt.Errorf("between terms, the ^ in %.80s is no power, and R would ignore it: for a power, write I(%.80s)", n, n)
	}
	if exponent.kind != numberNode || !isWholeIn(exponent.number, 2, maxColumns) {
		return nil, fmt.Errorf("between terms, the ^ in %.80s gives interactions, and needs a whole number from 2 to %d: "+
			"for a power, write I(%.80s)", n, maxColumns, n)
	}
	all := terms
	for range int(exponent.number) - 1 {
		if len(terms)*len(all) > maxPowerProducts {
			return nil, errTooManyColumns
		}
		lower := all
		all, err = x.distinct(interactions(terms, lower))
		if err != nil {
			return nil, err
		}
		if slices.EqualFunc(all, lower, slices.Equal) {
			break
		}
	}
	return all, nil
}

// interactions returns the product of each left term with each right term. The right terms vary fastest.
func interactions(left, right []term) (all []term) {
	for _, a := range left {
		for _, b := range right {
			all = append(all, a.times(b))
		}
	}
	return all
}
