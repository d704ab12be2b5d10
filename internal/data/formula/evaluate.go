package formula

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// logicalLevels are the levels of a logical variable that serves as a factor.
var logicalLevels = []string{"FALSE", "TRUE"}

// An evaluator computes variables over all rows, as R does before it drops incomplete rows.
// So scale(x) also uses the values of x in rows that are dropped because another column is missing.
type evaluator struct {
	table        *table.Table
	complete     []bool    // for each row, whether the design keeps it
	pooled       bool      // true within a call that learns, such as scale(), where an infinity in a dropped row would spoil every row
	weights      []float64 // the frequency weight of each row, or nil
	basisColumns int       // the number of columns that poly() and ns() have made so far
	maxLevels    int       // the most levels that a numeric column may have as a factor
	// While learning is true, the levels, scales and knots that are computed from the data are added to learned.
	// Otherwise they are read from it.
	learned  *Learned
	learning bool
}

func (e *evaluator) column(name string) (*table.Column, error) {
	if c := e.table.Column(name); c != nil {
		return c, nil
	}
	return nil, suggest.Unknown("column", name, e.table.Names)
}

// evaluate returns the values of n, which are finite in every complete row. Only a bare name shares memory with the table.
func (e *evaluator) evaluate(n *node) (*table.Column, error) {
	c, err := e.compute(n)
	if err != nil {
		return nil, err
	}
	for row, v := range c.Values {
		if vec.Finite(v) {
			continue
		}
		if e.complete[row] || (e.pooled && math.IsInf(v, 0)) {
			return nil, e.notFinite(n, row, v)
		}
	}
	return c, nil
}

// notFinite returns the error for a row in which n has the value v.
func (e *evaluator) notFinite(n *node, row int, v float64) error {
	var cells []string
	for _, name := range mentionedColumns([]*node{n}) {
		cells = append(cells, fmt.Sprintf("column %.80q is %v", name, e.table.Column(name).Values[row]))
	}
	what := "undefined"
	if math.IsInf(v, 0) {
		what = "infinite"
	}
	if len(cells) == 0 {
		return fmt.Errorf("formula: %.80s is %s", n, what)
	}
	return fmt.Errorf("%s: %s, so %.80s is %s: correct the value, or write NA to drop the row",
		e.table.Where(row), strings.Join(cells, " and "), n, what)
}

// compute is evaluate without the check of the result.
func (e *evaluator) compute(n *node) (*table.Column, error) {
	switch {
	case n.kind == nameNode:
		c, err := e.column(n.text)
		if err != nil {
			return nil, err
		}
		return c, c.Problem
	case n.kind == numberNode:
		return &table.Column{Values: slices.Repeat([]float64{n.number}, e.table.Rows)}, nil
	case n.kind == stringNode:
		return nil, fmt.Errorf("formula: the text %.40s can only be compared with a text column, by == or !=", n)
	case n.kind == operatorNode:
		return e.operate(n)
	case n.isFactorCall():
		return e.factorCall(n)
	case n.isCall("poly", "ns"):
		return nil, fmt.Errorf("formula: %.80s gives several columns, so it can only be a predictor, alone or in an interaction", n)
	case n.isCall("log") && n.bound["base"] != nil:
		return e.elementwise(n, table.Numeric, logToBase)
	case n.kind == bracketNode || n.text == "I":
		c, err := e.evaluate(n.args[0])
		if err != nil {
			return nil, err
		}
		return &table.Column{Kind: c.Kind, Values: slices.Clone(c.Values), Levels: c.Levels, Order: c.Order}, nil
	case n.isCall("scale", "center"):
		return e.scale(n)
	default:
		return e.elementwise(n, table.Numeric, unary[n.text])
	}
}

func (e *evaluator) operate(n *node) (*table.Column, error) {
	switch {
	case n.comparesWithText():
		return e.compareText(n)
	case n.isMembership():
		return e.membership(n)
	case logic[n.text] != nil:
		holds := logic[n.text]
		return e.elementwise(n, table.Logical, func(a, b float64) float64 { return indicator(holds(a, b)) })
	case len(n.args) == 1:
		return e.elementwise(n, table.Numeric, unary[n.text])
	case arithmetic[n.text] != nil:
		return e.elementwise(n, table.Numeric, arithmetic[n.text])
	}
	return nil, fmt.Errorf("formula: the operator %s is not supported in %.80s", n.text, n)
}

// elementwise applies f to n's one or two arguments. The result is missing wherever either argument is missing.
func (e *evaluator) elementwise(n *node, kind table.Kind, f operation) (*table.Column, error) {
	operands := n.args
	if n.kind == callNode {
		operands = n.data()
	}
	var args [][]float64
	for _, arg := range operands {
		c, err := e.evaluate(arg)
		if err != nil {
			return nil, err
		}
		if c.Kind == table.Text {
			return nil, errHoldsText(n.String(), arg, c)
		}
		args = append(args, c.Values)
	}
	out := &table.Column{Kind: kind, Values: make([]float64, e.table.Rows)}
	first, last := args[0], args[len(args)-1] // the same, if there is one argument
	for row, a := range first {
		b := last[row]
		if math.IsNaN(a) || math.IsNaN(b) {
			out.Values[row] = math.NaN()
		} else {
			out.Values[row] = f(a, b)
		}
	}
	return out, nil
}

// errHoldsText returns the error for an expression n whose values c are text, where needer, a function or an operator, needs numbers.
func errHoldsText(needer string, n *node, c *table.Column) error {
	example := c.Levels[:min(1, len(c.Levels))]
	return fmt.Errorf("formula: %.80s needs numbers, but %.80s holds text such as %.40q", needer, n, example)
}

// compareText evaluates x == "level" or x != "level".
func (e *evaluator) compareText(n *node) (*table.Column, error) {
	c, err := e.factor(n.args[0])
	if err != nil {
		return nil, err
	}
	level := slices.Index(c.Levels, n.args[1].text)
	if level < 0 && e.learning { // new data need not contain the value
		return nil, fmt.Errorf("formula: in %.80s: %w", n, suggest.Unknown("value", n.args[1].text, c.Levels))
	}
	wantEqual := n.text == "=="
	for row, v := range c.Values {
		if !math.IsNaN(v) {
			equal := v == float64(level)
			c.Values[row] = indicator(equal == wantEqual)
		}
	}
	return &table.Column{Kind: table.Logical, Values: c.Values}, nil
}

// pooledArgument returns a copy of the argument from which a call of scale(), center(), poly() or ns() learns its constants.
func (e *evaluator) pooledArgument(call *node) (*table.Column, error) {
	inner := *e
	inner.pooled = true
	return inner.elementwise(call, table.Numeric, identity)
}

// scale evaluates scale(x), which is (x - mean) / sd, or center(x), which is x - mean.
// The mean and the sd are taken over the rows in which x is not missing.
func (e *evaluator) scale(n *node) (*table.Column, error) {
	c, err := e.pooledArgument(n)
	if err != nil {
		return nil, err
	}
	scaling, known := e.learned.scaling(n.String())
	if !known {
		scaling, err = e.learnScaling(n, c.Values)
		if err != nil {
			return nil, err
		}
		e.learned.Scalings = append(e.learned.Scalings, scaling)
	}
	for row, v := range c.Values {
		c.Values[row] = (v - scaling.Centre) / scaling.Scale
	}
	return c, nil
}

// learnScaling returns the centre and scale for a call of scale() or center() whose argument has the given values.
func (e *evaluator) learnScaling(n *node, values []float64) (Scaling, error) {
	count, mean, squares := e.moments(values)
	switch {
	case n.isCall("center"):
		return Scaling{Call: n.String(), Centre: mean, Scale: 1}, nil
	case squares <= 0 || math.IsNaN(squares):
		return Scaling{}, fmt.Errorf("%.80s is undefined, because %.80s never varies%s", n, n.subject(), e.whereWeighted())
	case count <= 1:
		return Scaling{}, fmt.Errorf("%.80s is undefined, because the weights add up to %.3g: each is a number of rows", n, count)
	}
	return Scaling{Call: n.String(), Centre: mean, Scale: math.Sqrt(squares / (count - 1))}, nil
}
