package formula

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// A Quantity is arithmetic on named columns, as within I().
type Quantity struct{ root *node }

// ParseQuantity parses a quantity whose columns are among names. Those names need no backquotes, even if they look like log(x) or a:b.
func ParseQuantity(source string, names []string) (*Quantity, error) {
	if len(source) > maxQuantity {
		return nil, fmt.Errorf("it is longer than the limit of %d bytes", maxQuantity)
	}
	known := make(map[string]bool, len(names))
	for _, name := range names {
		known[name] = true
	}
	source = quoteKnown(norm.NFC.String(source), known)
	p := &parser{source: source, rest: source}
	root, err := p.expression(noPrecedence)
	if err == nil && p.peek() != "" {
		err = p.unexpected("an operator")
	}
	if err == nil {
		err = checkPlacement(root)
	}
	if err == nil {
		err = checkComparisons(root)
	}
	if err != nil {
		return nil, err
	}
	q := &Quantity{root: root}
	for _, name := range q.Names() {
		if !known[name] {
			return nil, suggest.Unknown("parameter", name, names)
		}
	}
	return q, nil
}

// maxQuantity has room for a contrast of a hundred long names, and bounds the search for names, which is quadratic.
const maxQuantity = 5000

// quoteKnown puts backquotes around the longest known name at each position. The intercept may be written without its brackets.
func quoteKnown(source string, known map[string]bool) string {
	var quoted strings.Builder
	inBackquotes, afterName := false, false
	for source != "" {
		if !inBackquotes && !afterName {
			if name, length := longestKnown(source, known); length > 0 {
				quoted.WriteString(quoteName(name))
				source = source[length:]
				continue
			}
		}
		r, size := utf8.DecodeRuneInString(source)
		quoted.WriteString(source[:size])
		inBackquotes = inBackquotes != (r == '`')
		source, afterName = source[size:], isNameRune(r)
	}
	return quoted.String()
}

// longestKnown returns the longest known name that a text begins with, and its length in the text. The length is 0 if no name matches.
func longestKnown(text string, known map[string]bool) (name string, length int) {
	for length = len(text); length > 0; length-- {
		name = text[:length]
		if !known[name] && "("+name+")" == InterceptName {
			name = InterceptName
		}
		next, _ := utf8.DecodeRuneInString(text[length:])
		if known[name] && (length == len(text) || !isNameRune(next) && next != '(') {
			break
		}
	}
	return name, length
}

// Names returns the names of the columns that the quantity uses.
func (q *Quantity) Names() []string { return mentionedColumns([]*node{q.root}) }

// Evaluate returns the quantity's value in each row, given the columns that [Quantity.Names] lists. The values need not be finite.
func (q *Quantity) Evaluate(columns []*table.Column, rows int) ([]float64, error) {
	t := table.New(columns)
	t.Rows = rows
	e := &evaluator{table: t, complete: make([]bool, rows), maxLevels: table.MaxLevels, learned: new(Learned)}
	c, err := e.evaluate(q.root)
	if err != nil {
		return nil, errors.New(strings.TrimPrefix(err.Error(), "formula: "))
	}
	if c.Kind == table.Text {
		return nil, errors.New("it gives categories, and not numbers")
	}
	return c.Values, nil
}
