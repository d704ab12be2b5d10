package formula

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// This file has the forms that patsy and Bambi write and R does not: np.log(x), C(x, Treatment("b")) and ["a", "b"].

// numpyFunctions are the supported functions that have the same name and meaning in NumPy.
var numpyFunctions = []string{"abs", "exp", "log", "log10", "log1p", "log2", "sqrt"}

// cutNumPy splits a name such as np.log into its module, with the dot, and one of numpyFunctions.
func cutNumPy(name string) (module, function string, ok bool) {
	for _, module := range []string{"np.", "numpy."} {
		function, found := strings.CutPrefix(name, module)
		if found && slices.Contains(numpyFunctions, function) {
			return module, function, true
		}
	}
	return "", "", false
}

// list parses what follows the opening bracket of a Python list, which means the same as c().
func (p *parser) list() (*node, error) {
	list := &node{kind: callNode, text: "c", pythonList: true}
	for {
		item, err := p.expression(noPrecedence)
		if err != nil {
			return nil, err
		}
		item.takeAsLogical()
		list.args = append(list.args, item)
		list.argNames = append(list.argNames, "")
		if p.accept("]") {
			return list, nil
		}
		if !p.accept(",") {
			return nil, p.unexpected("a comma or the ] that ends the list")
		}
	}
}

// treatmentSignature is that of patsy's Treatment(), which is valid only as the contrast of C().
var treatmentSignature = signature{settings: []string{"reference"}, positional: 1}

// contrast parses the contrast of C(): Treatment, Treatment() or Treatment(reference).
func (p *parser) contrast() (*node, error) {
	name := p.name()
	if name == "" {
		return nil, p.unexpected(`a contrast such as Treatment("a")`)
	}
	if name != "Treatment" {
		return nil, fmt.Errorf(`the contrast %.40s is not supported: write C(x, Treatment("a")) to choose the baseline, `+
			"or ordered(x) for polynomial contrasts", name)
	}
	if !p.accept("(") || p.accept(")") {
		return &node{kind: callNode, text: name}, nil
	}
	return p.arguments(&node{kind: callNode, text: name}, treatmentSignature)
}

// expectsContrast reports whether the argument that is being read, whose name has been appended to argNames, is the contrast of C().
func (n *node) expectsContrast() bool {
	if !n.isCall("C") {
		return false
	}
	last := len(n.argNames) - 1
	if name := n.argNames[last]; name != "" {
		_, err := completeName(name, []string{"contrast"})
		return err == nil
	}
	return last == 1
}

// reference returns the level that a call of C() names as its baseline, or nil.
func (n *node) reference() []constant {
	if n.bound["contrast"] == nil {
		return nil
	}
	return n.bound["contrast"].setting("reference")
}

// checkCategorical checks the settings of C().
func checkCategorical(call *node) error {
	if contrast := call.bound["contrast"]; contrast != nil && !contrast.isCall("Treatment") {
		return errors.New("the contrast must be Treatment(), and the second argument")
	}
	if len(call.reference()) > 1 {
		return errors.New("the reference must be one level")
	}
	return checkFactor(call)
}

// applyReference makes the level that a call of C() names the first. As in Bambi, a number is a level and never a position.
func (e *evaluator) applyReference(call *node, c *table.Column) error {
	if err := e.fixLevels(call, c); err != nil {
		return err
	}
	reference := call.reference()[0]
	first := reference.indexIn(c.Levels)
	if first < 0 {
		return fmt.Errorf("formula: in %.80s: %w", call, suggest.Unknown("level", reference.label(), c.Levels))
	}
	return e.moveFirst(call, c, first)
}
