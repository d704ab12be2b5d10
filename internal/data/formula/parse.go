// Package formula turns an R model formula and a table into the design matrix
// that R's model.matrix gives: the same columns, order and names.
package formula

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// The limits on a formula.
const (
	maxLength  = 100_000
	maxNesting = 100
	maxColumns = 2000 // of the design matrix, and so also terms
)

var functions = []string{"factor", "scale", "log", "sqrt", "I", "offset"}

// precedence is R's, for binary operators.
var precedence = map[string]int{
	"|": 1, "||": 1, "&": 2, "&&": 2, "<": 4, "<=": 4, ">": 4, ">=": 4, "==": 4, "!=": 4,
	"+": 5, "-": 5, "*": 6, "/": 6, ":": 8, "^": 10,
}

const notPrecedence, signPrecedence = 3, 9

var (
	operatorToken = regexp.MustCompile(`^(\|\|?|&&?|[<>]=?|[=!]=|[-+*/:^]|%[^%]*%)`)
	numberToken   = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
)

// A Formula is a parsed model formula.
type Formula struct{ response, right *node }

// Parse reads a formula such as "y ~ a * log(b)".
func Parse(source string) (*Formula, error) {
	if len(source) > maxLength {
		return nil, fmt.Errorf("formula: it is longer than the limit of %d bytes", maxLength)
	}
	p := &parser{source: norm.NFC.String(source)}
	p.rest = p.source
	f, err := p.formula()
	if err != nil {
		at := utf8.RuneCountInString(p.source[:len(p.source)-len(p.rest)]) + 1
		return nil, fmt.Errorf("formula, at character %d: %w", at, err)
	}
	// Expanding with no data finds unsupported terms before a large file is read.
	if _, err := f.expand(nil); err != nil {
		return nil, err
	}
	return f, nil
}

// Columns returns the column names that the formula mentions, and whether "." stands for the others.
func (f *Formula) Columns() (names []string, dot bool) {
	names = f.right.names(f.response.names(nil))
	dot = slices.Contains(names, ".")
	return slices.DeleteFunc(names, func(name string) bool { return name == "." }), dot
}

type parser struct {
	source, rest string
	depth        int
}

func (p *parser) peek() string {
	p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace)
	return p.rest
}

func (p *parser) accept(token string) (ok bool) {
	p.rest, ok = strings.CutPrefix(p.peek(), token)
	return ok
}

func (p *parser) unexpected(wanted string) error {
	if p.peek() == "" {
		return fmt.Errorf("it ends where %s should follow", wanted)
	}
	return fmt.Errorf("found %.20q where %s should be; put a name with spaces or symbols in `backquotes`", p.rest, wanted)
}

func (p *parser) formula() (*Formula, error) {
	if p.accept("~") {
		return nil, errors.New("it needs a response before the ~")
	}
	response, err := p.expression(0)
	if err != nil {
		return nil, err
	}
	if !p.accept("~") {
		return nil, p.unexpected("~ and the predictors")
	}
	right, err := p.expression(0)
	if err == nil && p.peek() != "" {
		err = p.unexpected("an operator")
	}
	return &Formula{response, right}, err
}

// expression parses operators that bind more tightly than floor.
func (p *parser) expression(floor int) (*node, error) {
	if p.depth++; p.depth > maxNesting {
		return nil, fmt.Errorf("it is nested deeper than the limit of %d", maxNesting)
	}
	defer func() { p.depth-- }()
	left, err := p.operand()
	for err == nil {
		operator := operatorToken.FindString(p.peek())
		if strings.HasPrefix(operator, "%") {
			return nil, fmt.Errorf("the operator %.20s is not supported", operator)
		}
		binding := precedence[operator]
		if binding <= floor {
			break
		}
		if p.accept(operator); operator == "^" {
			binding-- // it groups from the right
		}
		var right *node
		right, err = p.expression(binding)
		left = &node{kind: operatorNode, text: operator, args: []*node{left, right}}
	}
	return left, err
}

func (p *parser) operand() (*node, error) {
	rest := p.peek()
	switch {
	case p.accept("("):
		return p.enclosed(&node{kind: bracketNode})
	case p.accept("!"):
		arg, err := p.expression(notPrecedence)
		return &node{kind: operatorNode, text: "!", args: []*node{arg}}, err
	case p.accept("-") || p.accept("+"):
		arg, err := p.expression(signPrecedence)
		return &node{kind: operatorNode, text: rest[:1], args: []*node{arg}}, err
	case p.accept("`"):
		return p.quoted(nameNode, '`')
	case p.accept(`"`) || p.accept("'"):
		return p.quoted(stringNode, rest[0])
	case startsNumber(rest):
		token := numberToken.FindString(rest)
		p.accept(token)
		v, err := strconv.ParseFloat(token, 64)
		return &node{kind: numberNode, number: v}, err
	}
	name := rest[:len(rest)-len(strings.TrimLeftFunc(rest, isNameRune))]
	if name == "" {
		return nil, p.unexpected("a column name")
	}
	if p.accept(name); !p.accept("(") {
		return &node{kind: nameNode, text: name}, nil
	}
	if !slices.Contains(functions, name) {
		return nil, fmt.Errorf("%.40s() is not supported; the functions are %s()", name, strings.Join(functions, "(), "))
	}
	return p.enclosed(&node{kind: callNode, text: name})
}

func (p *parser) enclosed(n *node) (*node, error) {
	arg, err := p.expression(0)
	switch n.args = []*node{arg}; {
	case err != nil:
		return nil, err
	case n.kind == callNode && (p.accept(",") || p.accept("=")):
		return nil, fmt.Errorf("%s() takes one unnamed argument here", n.text)
	case !p.accept(")"):
		return nil, p.unexpected("a closing bracket")
	}
	return n, nil
}

func (p *parser) quoted(kind nodeKind, quote byte) (*node, error) {
	var text []byte
	for i := 0; i < len(p.rest); i++ {
		if p.rest[i] == quote && (i > 0 || kind == stringNode) {
			p.rest = p.rest[i+1:]
			return &node{kind: kind, text: string(text)}, nil
		}
		if p.rest[i] == '\\' && i+1 < len(p.rest) {
			i++
		}
		text = append(text, p.rest[i])
	}
	return nil, fmt.Errorf("the %c is never closed", quote)
}
