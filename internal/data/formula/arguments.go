package formula

import (
	"fmt"
	"slices"
	"strings"
)

// packages are the R packages that the supported functions come from. A call may name one, as in splines::ns(x, 3).
var packages = []string{"base", "stats", "splines"}

func (p *parser) nameOrCall() (*node, error) {
	name := p.name()
	if name == "" {
		return nil, p.unexpected("a column name")
	}
	if p.accept("(") {
		if module, function, ok := cutNumPy(name); ok {
			// A second argument would be NumPy's output array, and not R's base of a logarithm.
			return p.arguments(&node{kind: callNode, namespace: module, text: function}, oneArgument)
		}
		return p.call("", name)
	}
	if !p.accept("::") {
		return &node{kind: nameNode, text: name}, nil
	}
	function := p.name()
	if function == "" || !p.accept("(") {
		return nil, p.unexpected("a function and its arguments")
	}
	if _, known := functions[function]; known && !slices.Contains(packages, name) {
		return nil, fmt.Errorf("the package %.40s is not known: write %s() alone", name, function)
	}
	return p.call(name+"::", function)
}

// name reads a name without backquotes, or returns "" if none comes next.
func (p *parser) name() string {
	afterName := strings.TrimLeftFunc(p.peek(), isNameRune)
	name := strings.TrimSuffix(p.rest, afterName)
	p.skip(name)
	return name
}

// call parses what follows a function's opening bracket.
func (p *parser) call(namespace, function string) (*node, error) {
	s, err := signatureOf(function)
	if err != nil {
		return nil, err
	}
	return p.arguments(&node{kind: callNode, namespace: namespace, text: function}, s)
}

// arguments parses a call's arguments and its closing bracket, and binds the arguments to the parameters of s.
func (p *parser) arguments(call *node, s signature) (*node, error) {
	for {
		call.argNames = append(call.argNames, p.argumentName())
		arg, err := p.argument(call)
		if err != nil {
			return nil, err
		}
		call.args = append(call.args, arg)
		if p.accept(")") {
			return call, s.bind(call)
		}
		if !p.accept(",") {
			return nil, p.unexpected("a comma or a closing bracket")
		}
	}
}

// argument parses the value of a call's next argument.
func (p *parser) argument(call *node) (*node, error) {
	if call.expectsContrast() {
		return p.contrast()
	}
	return p.expression(noPrecedence)
}

// argumentName reads the "levels =" before an argument, if there is one, and returns the name.
func (p *parser) argumentName() string {
	start := p.rest
	name := p.name()
	if name != "" && !strings.HasPrefix(p.peek(), "==") && p.accept("=") {
		return name
	}
	p.rest = start
	return ""
}
