package formula

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// maxConstants bounds the length of a vector of constants. The longest useful vector is a list of a factor's levels.
const maxConstants = table.MaxLevels

var errTooManyConstants = fmt.Errorf("the list is longer than the limit of %d values", maxConstants)

// A constant is one value that is written in the formula.
type constant struct {
	kind   table.Kind
	number float64 // 0 or 1 for a logical
	text   string
}

// label returns the constant as the name of a level.
func (c constant) label() string {
	switch c.kind {
	case table.Numeric:
		return levelLabel(c.number)
	case table.Logical:
		return logicalLevels[int(c.number)]
	default:
		return c.text
	}
}

// indexIn returns the index of the constant among a column's levels, or -1. The file's "01" and "T" were read as 1 and TRUE, and
// its 100000 may have been kept as text, so those spellings are tried after the exact spelling.
func (c constant) indexIn(levels []string) int {
	if i := slices.Index(levels, c.label()); i >= 0 {
		return i
	}
	if c.kind == table.Numeric {
		return slices.Index(levels, strconv.FormatFloat(c.number, 'f', -1, 64))
	}
	if v, err := strconv.ParseFloat(c.text, 64); err == nil {
		return slices.Index(levels, levelLabel(v))
	}
	if truth, isTruth := truthOf[strings.ToUpper(c.text)]; isTruth && slices.Equal(levels, logicalLevels) {
		return int(truth)
	}
	return -1
}

// constants evaluates an expression that mentions no column, such as c("a", "b") or -1:5.
func constants(n *node) ([]constant, error) {
	switch {
	case n.kind == numberNode:
		return []constant{{kind: table.Numeric, number: n.number}}, nil
	case n.kind == logicalNode:
		return []constant{{kind: table.Logical, number: n.number}}, nil
	case n.kind == stringNode:
		return []constant{{kind: table.Text, text: n.text}}, nil
	case n.kind == nameNode:
		return nil, fmt.Errorf("%.40s is a name, where a constant should be: write a number, or text in \"quotes\"", n)
	case n.kind == bracketNode || n.isCall("c"):
		return concatenate(n.args)
	case n.kind == operatorNode && n.text == ":":
		return sequence(n)
	case len(n.args) == 1 && unary[n.text] != nil:
		return calculate(n, unary[n.text])
	case n.kind == operatorNode && arithmetic[n.text] != nil:
		return calculate(n, arithmetic[n.text])
	}
	return nil, fmt.Errorf("%.80s is not a constant: write the values, as in c(1, 2) or c(\"a\", \"b\")", n)
}

func concatenate(items []*node) (all []constant, err error) {
	for _, item := range items {
		values, err := constants(item)
		if err != nil {
			return nil, err
		}
		all = append(all, values...)
		if len(all) > maxConstants {
			return nil, errTooManyConstants
		}
	}
	return all, nil
}

// numericOperands returns the values of n's first and last operands, which are the same for a unary operator.
func numericOperands(n *node) (first, last []float64, err error) {
	for i, arg := range n.args {
		values, err := constants(arg)
		if err != nil {
			return nil, nil, err
		}
		var numeric bool
		last, numeric = numbersOf(values)
		if !numeric {
			return nil, nil, fmt.Errorf("%.80s needs numbers", n)
		}
		if i == 0 {
			first = last
		}
	}
	return first, last, nil
}

// sequence evaluates from:to, which counts up or down.
func sequence(n *node) ([]constant, error) {
	from, to, err := numericOperands(n)
	if err != nil {
		return nil, err
	}
	if len(from) != 1 || len(to) != 1 {
		return nil, fmt.Errorf("%.80s needs one number on each side", n)
	}
	distance := to[0] - from[0]
	if math.Abs(distance) >= maxConstants {
		return nil, errTooManyConstants
	}
	values := make([]constant, int(math.Abs(distance))+1)
	for i := range values {
		values[i] = constant{kind: table.Numeric, number: from[0] + math.Copysign(float64(i), distance)}
	}
	return values, nil
}

// calculate applies f to n's one or two operands. As in R, the shorter operand is recycled.
func calculate(n *node, f operation) ([]constant, error) {
	first, last, err := numericOperands(n)
	if err != nil {
		return nil, err
	}
	values := make([]constant, max(len(first), len(last)))
	for i := range values {
		v := f(first[i%len(first)], last[i%len(last)])
		if !vec.Finite(v) {
			return nil, fmt.Errorf("%.80s is not a finite number", n)
		}
		values[i] = constant{kind: table.Numeric, number: v}
	}
	return values, nil
}

// numbersOf returns the constants as numbers, and reports whether all of them are numbers.
func numbersOf(values []constant) (numbers []float64, ok bool) {
	for _, v := range values {
		if v.kind != table.Numeric {
			return nil, false
		}
		numbers = append(numbers, v.number)
	}
	return numbers, true
}

// setting returns the values of a call's constant argument. It returns nil if and only if the argument is not given.
func (n *node) setting(name string) []constant {
	if n.bound[name] == nil {
		return nil
	}
	values, _ := constants(n.bound[name]) // the parser has refused every setting that cannot be evaluated
	return values
}

// flag returns a logical setting, which checkFlag has validated. The default is false.
func (n *node) flag(name string) bool {
	values := n.setting(name)
	return values != nil && values[0].number != 0
}

func (n *node) checkFlag(name string) error {
	if values := n.setting(name); values != nil && (len(values) > 1 || values[0].kind == table.Text) {
		return fmt.Errorf("%s must be TRUE or FALSE", name)
	}
	return nil
}

// count returns a whole-number setting, which checkCount has validated. The default is 1.
func (n *node) count(name string) int {
	if values := n.setting(name); values != nil {
		return int(values[0].number)
	}
	return 1
}

func (n *node) checkCount(name string, limit int) error {
	values := n.setting(name)
	if values == nil {
		return nil
	}
	if len(values) > 1 || values[0].kind != table.Numeric || !isWholeIn(values[0].number, 1, limit) {
		return fmt.Errorf("%s must be a whole number from 1 to the limit of %d", name, limit)
	}
	return nil
}

func isWholeIn(v float64, least, most int) bool {
	return v == math.Trunc(v) && v >= float64(least) && v <= float64(most)
}
