package formula

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// splitResponse returns the successes and failures of a binomial response. Any other response is returned unchanged, with nil failures.
func splitResponse(n *node) (response, failures *node) {
	switch {
	case n.isCall("cbind"):
		return n.bound["successes"], n.bound["failures"]
	case n.isCall("p", "prop", "proportion"):
		return n.bound["successes"], difference(n.bound["trials"], n.bound["successes"])
	case n.kind == operatorNode && n.text == "|" && n.args[1].isCall("trials"):
		return n.args[0], difference(n.args[1].subject(), n.args[0])
	default:
		return n, nil
	}
}

// difference returns the expression a - b, with the brackets that it needs to be read so.
func difference(a, b *node) *node {
	operands := []*node{a, b}
	for i, n := range operands {
		if n.kind == operatorNode && binaryPrecedence[n.text] <= sumPrecedence {
			operands[i] = &node{kind: bracketNode, args: []*node{n}}
		}
	}
	return &node{kind: operatorNode, text: "-", args: operands}
}

// response evaluates the left of the ~. The failures are nil unless the response is a binomial count.
func (e *evaluator) response(x *expansion) (response, failures *table.Column, err error) {
	n := x.variables[responseIndex]
	if x.failures == nil {
		response, err = e.evaluate(n)
		return response, nil, err
	}
	response, err = e.counts(n)
	if err != nil {
		return nil, nil, err
	}
	failures, err = e.counts(x.failures)
	return response, failures, err
}

// counts evaluates the successes or the failures, as a numeric column that shares no memory with the table.
func (e *evaluator) counts(n *node) (*table.Column, error) {
	c, err := e.evaluate(n)
	if err != nil {
		return nil, err
	}
	if c.Kind == table.Text {
		return nil, errHoldsText("a response of successes and failures", n, c)
	}
	return &table.Column{Name: n.String(), Values: slices.Clone(c.Values)}, nil
}

// hasOrder reports whether n is a factor whose levels the user put in order, or whose levels are numbers.
// Alphabetical order does not count.
func (e *evaluator) hasOrder(n *node) bool {
	call := n.unwrapped()
	switch {
	case e.orderOf(call) != table.Alphabetical:
		return true
	case !call.isFactorCall() || call.isCall("relevel") || call.reference() != nil:
		return false
	case call.bound["levels"] != nil:
		return true
	case call.subject().unwrapped().isFactorCall() || e.orderOf(call.subject().unwrapped()) != table.Alphabetical:
		return e.hasOrder(call.subject())
	}
	c, err := e.factorArgument(call.subject())
	return err == nil && c.Kind == table.Numeric
}

// settleOrder sets d.ResponseOrder, given the levels that the response had before its unused levels were dropped.
func (d *Design) settleOrder(all []string, learning bool) {
	if learning && len(all) > len(d.Response.Levels) {
		d.Learned.ResponseOrder = all
	}
	d.ResponseOrder = d.Learned.ResponseOrder
	if d.ResponseOrder == nil {
		d.ResponseOrder = d.Response.Levels
	}
}
