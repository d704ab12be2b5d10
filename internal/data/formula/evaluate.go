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

// An evaluator computes variables over all rows, as R does before it drops any.
// So scale() uses the values in rows that another column's gap removes.
type evaluator struct {
	table    *table.Table
	complete []bool
	inScale  bool // so every row counts, complete or not
}

func (e *evaluator) column(name string) (*table.Column, error) {
	if c := e.table.Column(name); c != nil {
		return c, nil
	}
	return nil, suggest.Unknown("column", name, e.table.Names)
}

// evaluate returns the values of n. Only a bare name shares memory with the table.
func (e *evaluator) evaluate(n *node) (*table.Column, error) {
	c, err := e.compute(n)
	if err != nil {
		return nil, err
	}
	for row, v := range c.Values {
		if !vec.Finite(v) && (e.complete[row] || e.inScale && math.IsInf(v, 0)) {
			return nil, e.notFinite(n, row, v)
		}
	}
	return c, nil
}

func (e *evaluator) notFinite(n *node, row int, v float64) error {
	var cells []string
	for _, name := range slices.Compact(n.names(nil)) {
		cells = append(cells, fmt.Sprintf("column %.80q is %v", name, e.table.Column(name).Values[row]))
	}
	what := "undefined"
	if math.IsInf(v, 0) {
		what = "infinite"
	}
	return fmt.Errorf("%s: %s, so %.80s is %s: correct the value, or write NA to drop the row", e.table.Where(row), strings.Join(cells, " and "), n, what)
}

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
	case n.text == "factor":
		return e.factor(n.args[0])
	case n.kind == bracketNode || n.text == "I":
		c, err := e.evaluate(n.args[0])
		if err != nil {
			return nil, err
		}
		return &table.Column{Kind: c.Kind, Values: slices.Clone(c.Values), Levels: c.Levels}, nil
	case n.text == "scale":
		return e.scale(n)
	default:
		return e.elementwise(n, table.Numeric, unary[n.text])
	}
}

var unary = map[string]func(a, _ float64) float64{
	"log":    func(a, _ float64) float64 { return math.Log(a) },
	"sqrt":   func(a, _ float64) float64 { return math.Sqrt(a) },
	"offset": func(a, _ float64) float64 { return a },
	"+":      func(a, _ float64) float64 { return a },
	"-":      func(a, _ float64) float64 { return -a },
}

var arithmetic = map[string]func(a, b float64) float64{
	"+": func(a, b float64) float64 { return a + b },
	"-": func(a, b float64) float64 { return a - b },
	"*": func(a, b float64) float64 { return a * b },
	"/": func(a, b float64) float64 { return a / b },
	"^": math.Pow,
}

var logic = map[string]func(a, b float64) bool{
	"<":  func(a, b float64) bool { return a < b },
	"<=": func(a, b float64) bool { return a <= b },
	">":  func(a, b float64) bool { return a > b },
	">=": func(a, b float64) bool { return a >= b },
	"==": func(a, b float64) bool { return a == b },
	"!=": func(a, b float64) bool { return a != b },
	"&":  func(a, b float64) bool { return a != 0 && b != 0 },
	"|":  func(a, b float64) bool { return a != 0 || b != 0 },
	"!":  func(a, _ float64) bool { return a == 0 },
}

func indicator(ok bool) float64 {
	if ok {
		return 1
	}
	return 0
}

func (e *evaluator) operate(n *node) (*table.Column, error) {
	switch {
	case (n.text == "==" || n.text == "!=") && n.args[1].kind == stringNode:
		return e.compareText(n)
	case logic[n.text] != nil:
		return e.elementwise(n, table.Logical, func(a, b float64) float64 { return indicator(logic[n.text](a, b)) })
	case len(n.args) == 1:
		return e.elementwise(n, table.Numeric, unary[n.text])
	case arithmetic[n.text] != nil:
		return e.elementwise(n, table.Numeric, arithmetic[n.text])
	}
	return nil, fmt.Errorf("formula: the operator %s is not supported in %.80s", n.text, n)
}

// elementwise applies f to n's one or two arguments. A gap in either is a gap in the result.
func (e *evaluator) elementwise(n *node, kind table.Kind, f func(a, b float64) float64) (*table.Column, error) {
	var args [][]float64
	for _, arg := range n.args {
		c, err := e.evaluate(arg)
		if err != nil {
			return nil, err
		}
		if c.Kind == table.Text {
			return nil, fmt.Errorf("formula: %.80s needs numbers, but %.80s holds text such as %.40q", n, arg, c.Levels[:min(1, len(c.Levels))])
		}
		args = append(args, c.Values)
	}
	out := &table.Column{Kind: kind, Values: make([]float64, e.table.Rows)}
	for row, a := range args[0] {
		b := args[len(args)-1][row]
		if out.Values[row] = f(a, b); math.IsNaN(a) || math.IsNaN(b) {
			out.Values[row] = math.NaN()
		}
	}
	return out, nil
}

func (e *evaluator) compareText(n *node) (*table.Column, error) {
	c, err := e.factor(n.args[0])
	if err != nil {
		return nil, err
	}
	level := slices.Index(c.Levels, n.args[1].text)
	if level < 0 {
		return nil, fmt.Errorf("formula: in %.80s: %w", n, suggest.Unknown("value", n.args[1].text, c.Levels))
	}
	for row, v := range c.Values {
		if !math.IsNaN(v) {
			c.Values[row] = indicator((v == float64(level)) == (n.text == "=="))
		}
	}
	return &table.Column{Kind: table.Logical, Values: c.Values}, nil
}

func (e *evaluator) scale(n *node) (*table.Column, error) {
	inner := evaluator{e.table, e.complete, true}
	c, err := inner.elementwise(n, table.Numeric, unary["+"])
	if err != nil {
		return nil, err
	}
	var count, mean, squares float64
	for _, v := range c.Values {
		if !math.IsNaN(v) {
			count++
			offset := v - mean
			mean += offset / count
			squares += offset * (v - mean)
		}
	}
	if !(squares > 0) {
		return nil, fmt.Errorf("%.80s is undefined, because %.80s never varies", n, n.args[0])
	}
	sd := math.Sqrt(squares / (count - 1))
	for row, v := range c.Values {
		c.Values[row] = (v - mean) / sd
	}
	return c, nil
}

func (e *evaluator) factor(n *node) (c *table.Column, err error) {
	// Asking for a factor settles any doubt over whether a text column is one.
	if c = e.table.Column(n.text); n.kind != nameNode || c == nil || c.Kind != table.Text {
		if c, err = e.evaluate(n); err != nil {
			return nil, err
		}
	}
	out := &table.Column{Kind: table.Text, Values: slices.Clone(c.Values), Levels: c.Levels}
	switch c.Kind {
	case table.Logical:
		out.Levels = logicalLevels
	case table.Numeric:
		distinct := slices.DeleteFunc(slices.Clone(c.Values), math.IsNaN)
		slices.Sort(distinct)
		if distinct = slices.Compact(distinct); len(distinct) > table.MaxLevels {
			return nil, fmt.Errorf("factor(%.80s) has %d levels, more than the limit of %d", n, len(distinct), table.MaxLevels)
		}
		for _, v := range distinct {
			out.Levels = append(out.Levels, formatNumber(v))
		}
		for row, v := range c.Values {
			if level, found := slices.BinarySearch(distinct, v); found {
				out.Values[row] = float64(level)
			}
		}
	}
	return out, nil
}

var logicalLevels = []string{"FALSE", "TRUE"}
