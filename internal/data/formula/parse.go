package formula

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A precedence says how tightly an operator binds.
type precedence int

// R's precedences, loosest first.
const (
	noPrecedence precedence = iota // of a token that is not an operator
	orPrecedence
	andPrecedence
	notPrecedence
	comparisonPrecedence
	sumPrecedence
	productPrecedence
	inPrecedence
	colonPrecedence
	signPrecedence
	powerPrecedence
)

var binaryPrecedence = map[string]precedence{
	"|": orPrecedence, "||": orPrecedence,
	"&": andPrecedence, "&&": andPrecedence,
	"<": comparisonPrecedence, "<=": comparisonPrecedence,
	">": comparisonPrecedence, ">=": comparisonPrecedence,
	"==": comparisonPrecedence, "!=": comparisonPrecedence,
	"+": sumPrecedence, "-": sumPrecedence,
	"*": productPrecedence, "/": productPrecedence,
	"%in%": inPrecedence,
	":":    colonPrecedence,
	"^":    powerPrecedence,
}

var (
	// operatorToken matches the binary operators. It also matches unsupported operators such as %%, so that they can be refused by name.
	operatorToken = regexp.MustCompile(`^(\|\|?|&&?|[<>]=?|[=!]=|[-+*/:^]|%[^%]*%)`)
	numberToken   = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
)

// A parser reads R expressions by precedence climbing.
type parser struct {
	source string
	rest   string // the end of source, not yet read
	depth  int    // the number of expressions that have begun and not ended
}

// position returns the number of the next character, counted from 1.
func (p *parser) position() int {
	read := p.source[:len(p.source)-len(p.rest)]
	return utf8.RuneCountInString(read) + 1
}

// peek skips spaces and returns what is left to read.
func (p *parser) peek() string {
	p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace)
	return p.rest
}

// accept reads token if it comes next, and reports whether it did.
func (p *parser) accept(token string) (ok bool) {
	p.rest, ok = strings.CutPrefix(p.peek(), token)
	return ok
}

// skip reads a token that is known to come next.
func (p *parser) skip(token string) { p.rest = p.rest[len(token):] }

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
	response, err := p.expression(noPrecedence)
	if err != nil {
		return nil, err
	}
	if !p.accept("~") {
		return nil, p.unexpected("~ and the predictors")
	}
	predictors, err := p.expression(noPrecedence)
	if err != nil {
		return nil, err
	}
	if p.peek() != "" {
		return nil, p.unexpected("an operator")
	}
	f := &Formula{predictors: predictors}
	f.response, f.failures = splitResponse(response)
	return f, nil
}

// expression parses operators that bind more tightly than floor.
func (p *parser) expression(floor precedence) (*node, error) {
	p.depth++
	defer func() { p.depth-- }()
	if p.depth > maxNesting {
		return nil, fmt.Errorf("it is nested deeper than the limit of %d", maxNesting)
	}
	left, err := p.operand()
	if err != nil {
		return nil, err
	}
	for {
		operator := operatorToken.FindString(p.peek())
		if strings.HasPrefix(operator, "%") && operator != "%in%" {
			return nil, fmt.Errorf("the operator %.20s is not supported", operator)
		}
		if strings.HasPrefix(p.rest, "**") {
			return nil, errors.New("the operator ** is not supported: for a power, write I(x^2)")
		}
		binding := binaryPrecedence[operator]
		if binding <= floor {
			return left, nil
		}
		p.skip(operator)
		if operator == "^" {
			binding-- // the operator is right-associative
		}
		right, err := p.expression(binding)
		if err != nil {
			return nil, err
		}
		left = &node{kind: operatorNode, text: operator, args: []*node{left, right}}
	}
}

// operand parses what may stand on either side of a binary operator.
func (p *parser) operand() (*node, error) {
	switch {
	case p.accept("("):
		return p.bracketed()
	case p.accept("["):
		return p.list()
	case p.accept("!"):
		return p.unary("!", notPrecedence)
	case p.accept("-"):
		return p.unary("-", signPrecedence)
	case p.accept("+"):
		return p.unary("+", signPrecedence)
	case p.accept("`"):
		return p.quoted(nameNode, '`')
	case p.accept(`"`):
		return p.quoted(stringNode, '"')
	case p.accept("'"):
		return p.quoted(stringNode, '\'')
	case startsNumber(p.peek()):
		return p.number()
	default:
		return p.nameOrCall()
	}
}

// unary parses what follows a prefix operator.
func (p *parser) unary(operator string, binding precedence) (*node, error) {
	arg, err := p.expression(binding)
	if err != nil {
		return nil, err
	}
	return &node{kind: operatorNode, text: operator, args: []*node{arg}}, nil
}

func (p *parser) number() (*node, error) {
	token := numberToken.FindString(p.rest)
	p.skip(token)
	v, err := strconv.ParseFloat(token, 64)
	if err != nil {
		return nil, err
	}
	marked := strings.HasPrefix(p.rest, "L")
	if marked {
		p.skip("L")
	}
	return &node{kind: numberNode, number: v, integer: marked && isWholeIn(v, 0, math.MaxInt32)}, nil
}

// bracketed parses what follows an opening bracket that does not belong to a call.
func (p *parser) bracketed() (*node, error) {
	arg, err := p.expression(noPrecedence)
	if err != nil {
		return nil, err
	}
	if !p.accept(")") {
		return nil, p.unexpected("a closing bracket")
	}
	return &node{kind: bracketNode, args: []*node{arg}}, nil
}

// quoted parses what follows an opening quote. A backslash takes the next byte as it is.
func (p *parser) quoted(kind nodeKind, quote byte) (*node, error) {
	var text []byte
	for i := 0; i < len(p.rest); i++ {
		mayEnd := i > 0 || kind == stringNode // a name is never empty
		if p.rest[i] == quote && mayEnd {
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
