package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/maltgrid/maltgrid/internal/data/text"
)

// A Kind is the type of a column.
type Kind int

// The kinds of column.
const (
	Numeric Kind = iota
	Logical      // values are 0 and 1
	Text         // values index Levels
)

// A Column is one variable. Missing values are NaN.
type Column struct {
	Name   string
	Kind   Kind
	Values []float64
	// Levels are in the order that R gives them in an English locale.
	Levels []string
	// Problem says why the column cannot be used as it is. A Text column with
	// one can still serve as a factor, if the user says that it is one.
	Problem error
}

const (
	missingCode = math.MaxUint16
	chunkSize   = 4096
)

// A builder gathers a column before its kind is known. It codes cells by their
// text while they could be levels, and parses them once there are too many.
type builder struct {
	name     string
	position int
	decimal  byte
	rows     int

	codeOf   map[string]uint16 // nil once there are too many
	distinct []example
	codes    []uint16

	chunks [][]float64
	seen   marks
}

func (b *builder) add(field []byte) {
	switch code, known := b.codeOf[string(field)]; {
	case b.codeOf == nil:
		b.push(b.parse(field, b.rows))
	case known:
		b.codes = append(b.codes, code)
	case isMissing(field):
		b.codes = append(b.codes, missingCode)
	case len(b.distinct) < MaxLevels:
		b.codes = append(b.codes, uint16(len(b.distinct)))
		b.codeOf[string(field)] = uint16(len(b.distinct))
		b.distinct = append(b.distinct, example{b.rows, string(field)})
	default:
		for _, v := range b.decode(b.parseDistinct()) {
			b.push(v)
		}
		b.codeOf, b.distinct, b.codes = nil, nil, nil
		b.push(b.parse(field, b.rows))
	}
	b.rows++
}

func (b *builder) push(v float64) {
	if n := len(b.chunks); n == 0 || len(b.chunks[n-1]) == chunkSize {
		b.chunks = append(b.chunks, make([]float64, 0, chunkSize))
	}
	last := &b.chunks[len(b.chunks)-1]
	*last = append(*last, v)
}

// parse reads a cell as a number and notes how it is spelt.
func (b *builder) parse(field []byte, row int) float64 {
	v, kind := parseNumber(field, b.decimal)
	if kind == notANumber && (isMissing(field) || isMissingNumber(field)) {
		return math.NaN()
	}
	if b.seen[kind] == nil {
		b.seen[kind] = &example{row, text.String(field)}
	}
	return v
}

func (b *builder) parseDistinct() []float64 {
	values := make([]float64, len(b.distinct))
	for code, e := range b.distinct {
		values[code] = b.parse([]byte(e.text), e.row)
	}
	return values
}

func (b *builder) decode(valueOf []float64) []float64 {
	values := make([]float64, len(b.codes))
	for row, code := range b.codes {
		if values[row] = math.NaN(); code != missingCode {
			values[row] = valueOf[code]
		}
	}
	return values
}

// marks returns the evidence on the decimal mark, which only a column of numbers gives.
func (b *builder) marks() marks {
	if b.parseDistinct(); b.seen[notANumber] != nil {
		return marks{}
	}
	return b.seen
}

func (b *builder) column(t *Table, decimal byte) *Column {
	c := &Column{Name: b.name}
	problem := func(e *example, format string) error {
		return fmt.Errorf("%s, column %.80q: %.40q %s", t.Where(e.row), b.name, e.text, format)
	}
	const nameTheMark = "name the decimal mark with --decimal point or --decimal comma"
	stray := b.seen[notANumber]
	numbers := slices.ContainsFunc(b.seen[whole:], func(e *example) bool { return e != nil })
	switch {
	case stray == nil:
		if e := b.seen.against(decimal); e != nil && b.decimal == 0 {
			c.Problem = problem(e, "is ambiguous, as its mark could be a decimal one or a thousands separator: "+nameTheMark)
		} else if e != nil {
			c.Problem = problem(e, "does not fit the decimal mark given with --decimal")
		}
	case grouped['.'].MatchString(stray.text) || grouped[','].MatchString(stray.text):
		c.Problem = problem(stray, "has a thousands separator: "+nameTheMark)
	case numbers:
		c.Problem = problem(stray, "is not a number, though other values in the column are: correct it, write NA if it is missing, or use factor() if the column holds categories")
	case b.codeOf == nil:
		c.Problem = fmt.Errorf("column %.80q is text with more than the limit of %d levels: leave it out of the formula", b.name, MaxLevels)
	case len(b.distinct) > 2 && !slices.ContainsFunc(b.distinct, func(e example) bool { return !decorated.MatchString(e.text) }):
		c.Problem = problem(stray, "is not a plain number: remove units, symbols and dates, or use factor() if the column holds categories")
	}

	switch {
	case b.codeOf == nil:
		c.Values, b.chunks = slices.Concat(b.chunks...), nil
	case stray == nil:
		c.Values = b.decode(b.parseDistinct())
	default:
		b.categories(c)
	}
	b.codes = nil
	return c
}

// categories makes c a logical column or, failing that, a text one.
func (b *builder) categories(c *Column) {
	valueOf := make([]float64, len(b.distinct))
	c.Kind = Logical
	for code, e := range b.distinct {
		var ok bool
		if valueOf[code], ok = parseLogical(e.text); isMissingNumber([]byte(e.text)) {
			valueOf[code] = math.NaN()
		} else if !ok {
			c.Kind = Text
		}
	}
	if c.Kind == Text {
		labels := make([]string, len(b.distinct))
		for code, e := range b.distinct {
			labels[code] = label([]byte(e.text))
		}
		english := collate.New(language.English)
		c.Levels = slices.Compact(slices.SortedFunc(slices.Values(labels), func(a, b string) int {
			return cmp.Or(english.CompareString(a, b), strings.Compare(a, b))
		}))
		for code, l := range labels {
			valueOf[code] = float64(slices.Index(c.Levels, l))
		}
	}
	c.Values = b.decode(valueOf)
}
