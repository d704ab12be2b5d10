package table

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/maltgrid/maltgrid/internal/data/text"
)

const (
	missingCode = math.MaxUint16 // above MaxLevels, so the code of no text
	chunkSize   = 4096           // 32 KiB of values, the largest of Go's small allocations
)

// A builder gathers a column before its kind is known. It codes cells by their
// text while they could be levels, and parses them once there are too many.
type builder struct {
	name      string
	position  int // among a record's fields
	givenMark byte
	rows      int

	// While the cells could be levels.
	codeOf   map[string]uint16 // nil once there are too many
	distinct []example         // the first cell with each code
	numberOf []float64         // each code's text as a number, once parseDistinct has run
	codes    []uint16          // one for each row

	// Afterwards. Chunks let a column grow without being copied.
	chunks [][]float64

	seen spellingExamples // among the cells parsed so far
}

func newBuilder(name string, position int, givenMark byte) *builder {
	return &builder{name: name, position: position, givenMark: givenMark, codeOf: map[string]uint16{}}
}

// coding reports whether the column has few enough distinct cells for them to be levels.
func (b *builder) coding() bool { return b.codeOf != nil }

// allNumbers reports whether every cell parsed so far is a number or missing.
func (b *builder) allNumbers() bool { return b.seen[notANumber] == nil }

// add takes the column's next cell. It runs for every cell of a file, so it must not allocate each time.
func (b *builder) add(field []byte) {
	code, known := b.codeOf[string(field)]
	switch {
	case !b.coding():
		b.push(b.parse(field, b.rows))
	case known:
		b.codes = append(b.codes, code)
	case isMissing(field):
		b.codes = append(b.codes, missingCode)
	case len(b.distinct) < MaxLevels:
		b.codes = append(b.codes, b.newCode(string(field)))
	default:
		b.stopCoding()
		b.push(b.parse(field, b.rows))
	}
	b.rows++
}

func (b *builder) newCode(cell string) uint16 {
	code := uint16(len(b.distinct))
	b.codeOf[cell] = code
	b.distinct = append(b.distinct, example{row: b.rows, text: cell})
	return code
}

// stopCoding turns the rows so far into numbers.
func (b *builder) stopCoding() {
	b.parseDistinct()
	for _, v := range b.decode(b.numberOf) {
		b.push(v)
	}
	b.codeOf = nil
	b.distinct = nil
	b.numberOf = nil
	b.codes = nil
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
	v, spelt := parseNumber(field, b.givenMark)
	if spelt == notANumber && (isMissing(field) || isMissingNumber(field)) {
		return math.NaN()
	}
	if b.seen[spelt] == nil {
		b.seen[spelt] = &example{row: row, text: text.String(field)}
	}
	return v
}

// parseDistinct sets b.numberOf, and so brings b.seen up to date with the coded cells.
func (b *builder) parseDistinct() {
	b.numberOf = make([]float64, len(b.distinct))
	for code, e := range b.distinct {
		b.numberOf[code] = b.parse([]byte(e.text), e.row)
	}
}

// decode returns the value of each row, given the value of each code.
func (b *builder) decode(valueOf []float64) []float64 {
	values := make([]float64, len(b.codes))
	for row, code := range b.codes {
		if code == missingCode {
			values[row] = math.NaN()
		} else {
			values[row] = valueOf[code]
		}
	}
	return values
}

// build returns the column under the file's decimal mark. It must follow parseDistinct.
func (b *builder) build(t *Table, mark byte) *Column {
	c := &Column{Name: b.name, Kind: Numeric, Problem: b.problem(t, mark)}
	switch {
	case !b.coding():
		c.Values = slices.Concat(b.chunks...)
	case b.allNumbers():
		c.Values = b.decode(b.numberOf)
	default:
		b.buildCategories(c)
	}
	// Letting go column by column keeps a large table from being in memory twice.
	b.chunks = nil
	b.codes = nil
	return c
}

// buildCategories makes c a logical column or, failing that, a text one.
func (b *builder) buildCategories(c *Column) {
	if truthOf, ok := asLogicals(b.distinct); ok {
		c.Kind = Logical
		c.Values = b.decode(truthOf)
		return
	}
	levels, levelOf := asLevels(b.distinct)
	c.Kind = Text
	c.Levels = levels
	c.Values = b.decode(levelOf)
}

// asLogicals returns 1, 0 or NaN for each cell, if all are true, false or missing.
func asLogicals(cells []example) (values []float64, ok bool) {
	values = make([]float64, len(cells))
	for i, e := range cells {
		switch strings.ToUpper(e.text) {
		case "TRUE", "T":
			values[i] = 1
		case "FALSE", "F":
			values[i] = 0
		default:
			if !isMissingNumber([]byte(e.text)) {
				return nil, false
			}
			values[i] = math.NaN()
		}
	}
	return values, true
}

// asLevels returns the sorted levels and the index of each cell's.
// Cells that differ only in their encoding share a level.
func asLevels(cells []example) (levels []string, indices []float64) {
	labels := make([]string, len(cells))
	for i, e := range cells {
		labels[i] = label([]byte(e.text))
	}
	english := collate.New(language.English)
	levels = slices.Clone(labels)
	slices.SortFunc(levels, func(a, b string) int {
		return cmp.Or(english.CompareString(a, b), strings.Compare(a, b))
	})
	levels = slices.Compact(levels)

	indices = make([]float64, len(cells))
	for i, l := range labels {
		indices[i] = float64(slices.Index(levels, l))
	}
	return levels, indices
}
