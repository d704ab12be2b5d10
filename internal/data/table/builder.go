package table

import (
	"math"
	"slices"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/data/text"
	"github.com/maltgrid/maltgrid/internal/data/xlsx"
)

const (
	missingCode = math.MaxUint32 // above MaxGroupLevels, so the code of no text
	chunkSize   = 4096           // 32 KiB of values, the largest of Go's small allocations

	// maxHeldText bounds the memory of the distinct cells of all columns together. A small gzip file can hold gigabytes.
	maxHeldText = 128 << 20
	// codeBytes is about what a distinct cell takes besides its text: an example, and an entry in a map.
	codeBytes = 100
	// When memory is short, a column with manyNumbers distinct numbers is taken not to be a factor.
	// That many fit in every column at once.
	manyNumbers = 32
	// longestExample is the number of bytes kept of an example cell, which is more than any message quotes.
	longestExample = 200
)

// cellRules are what the builders of one table share.
type cellRules struct {
	// mark is the decimal mark, if the user has named it.
	mark      byte
	missing   *missingRule
	generated bool
	delimiter byte
	// hasUnquotedNumber says that the first rows of a text file have a number that is not in quotes, in any column.
	hasUnquotedNumber bool
	// hasUTF8 says that a kept column has UTF-8 beyond ASCII. It is set once all rows are read.
	hasUTF8 bool
	// heldText counts the bytes that are held against maxHeldText.
	heldText int
}

// A builder gathers a column before its kind is known.
// It codes cells by their text while they could be a factor's levels, and parses them as numbers once there are too many distinct cells.
type builder struct {
	name     string
	position int // among a record's fields
	// asFactor says that the column is used as categories, and asGroup that it is a grouping factor.
	asFactor, asGroup bool
	maxLevels         int
	// known is the same column in another file, such as the fitted data, or nil.
	known *Column
	rules *cellRules
	rows  int

	// These fields are used while the cells could be levels.
	codeOf   map[string]uint32 // nil once there are too many
	distinct []example         // the first cell with each code
	numberOf []float64         // each code's text as a number, once parseDistinct has run
	codes    []uint32          // one for each row

	// This field is used once the cells are parsed as numbers. Chunks let a column grow without being copied.
	chunks [][]float64

	// seen holds an example of each spelling among the cells parsed so far, and counts holds the number of cells of each spelling.
	seen   spellingExamples
	counts [spellingCount]int
	// missingAs has the tokens that are missing in any column, and missingIfNumeric those that a text column keeps as levels.
	missingAs, missingIfNumeric tokenSet
	// hasUnquotedCell says that a cell which is not missing has no quotes.
	hasUnquotedCell bool
	// numberCells counts a sheet's cells that are stored as numbers.
	numberCells int
	// uncomputed is a sheet's first formula that has no stored result.
	uncomputed *example
}

func newBuilder(name string, position int, options Options, rules *cellRules) *builder {
	b := &builder{name: name, position: position, maxLevels: MaxLevels, rules: rules, codeOf: map[string]uint32{}}
	b.asFactor = slices.Contains(options.Factors, name)
	b.asGroup = slices.Contains(options.Groups, name)
	if b.asGroup {
		b.maxLevels = MaxGroupLevels
	}
	if i := slices.IndexFunc(options.Kinds, func(c *Column) bool { return c.Name == name }); i >= 0 {
		b.known = options.Kinds[i]
		b.asFactor = b.asFactor || b.known.Kind == Text
	}
	return b
}

func (b *builder) isKnownAs(kind Kind) bool { return b.known != nil && b.known.Kind == kind }

// coding reports whether the column has few enough distinct cells for them to be levels.
func (b *builder) coding() bool { return b.codeOf != nil }

// hasText reports whether a cell parsed so far is neither a number, nor a date, nor missing.
func (b *builder) hasText() bool { return b.seen[notANumber] != nil }

// add takes the column's next cell. It runs for every cell of a file, so it must not allocate each time.
func (b *builder) add(field []byte, kind xlsx.Type) {
	if kind == xlsx.Number {
		b.numberCells++
	}
	if kind == xlsx.Uncomputed && b.uncomputed == nil {
		b.uncomputed = newExample(field, kind, b.rows)
	}
	code, known := b.codeOf[string(field)]
	switch {
	case !b.coding():
		b.push(b.parse(field, kind, b.rows))
	case known:
		b.codes = append(b.codes, code)
	case b.rules.missing.anywhere(field):
		b.missingAs.add(field)
		b.codes = append(b.codes, missingCode)
	case len(b.distinct) < b.maxLevels && !b.shouldMakeRoom():
		b.codes = append(b.codes, b.newCode(string(field), kind))
	default:
		b.stopCoding()
		b.push(b.parse(field, kind, b.rows))
	}
	b.rows++
}

// shouldMakeRoom reports whether the table is so wide that a column of numbers should stop being coded early.
func (b *builder) shouldMakeRoom() bool {
	if b.rules.heldText < maxHeldText/2 || b.asFactor || len(b.distinct) < manyNumbers {
		return false
	}
	_, spelt := b.parseNumber([]byte(b.distinct[0].text), b.distinct[0].kind)
	return spelt != notANumber
}

func newExample(field []byte, kind xlsx.Type, row int) *example {
	return &example{row: row, text: text.String(field[:min(len(field), longestExample)]), kind: kind}
}

func (b *builder) newCode(cell string, kind xlsx.Type) uint32 {
	code := uint32(len(b.distinct))
	b.codeOf[cell] = code
	b.distinct = append(b.distinct, example{row: b.rows, text: cell, kind: kind})
	b.rules.heldText += len(cell) + codeBytes
	return code
}

// stopCoding turns the rows so far into numbers.
func (b *builder) stopCoding() {
	b.parseDistinct()
	for _, v := range b.decode(b.numberOf) {
		b.push(v)
	}
	for _, e := range b.distinct {
		b.rules.heldText -= len(e.text) + codeBytes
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

// parse reads a cell as a number or a date, and notes how it is spelt.
func (b *builder) parse(field []byte, kind xlsx.Type, row int) float64 {
	v, spelt := b.parseNumber(field, kind)
	missing := b.rules.missing
	switch {
	case spelt != notANumber && slices.Contains(missing.numbers, v):
		b.missingIfNumeric.add(field)
		return math.NaN()
	case spelt != notANumber:
	case missing.anywhere(field):
		b.missingAs.add(field)
		return math.NaN()
	case missing.amongNumbers(field):
		b.missingIfNumeric.add(field)
		return math.NaN()
	case b.coding() || !b.hasText(): // a long column that has text is unusable, and not worth the time
		v, spelt = parseDate(field)
	}
	b.counts[spelt]++
	if b.seen[spelt] == nil {
		b.seen[spelt] = newExample(field, kind, row)
	}
	return v
}

func (b *builder) parseNumber(field []byte, kind xlsx.Type) (float64, spelling) {
	if kind != xlsx.Number {
		return parseNumber(field, b.rules.mark)
	}
	// A sheet's number is stored in one way, whatever decimal mark its user sees. So it is no evidence of the mark.
	v, _ := strconv.ParseFloat(string(field), 64) // package xlsx has checked it
	if !slices.Contains(field, '.') {
		return v, wholeSpelling(field)
	}
	return v, whole
}

// parseDistinct sets b.numberOf, and so brings b.seen up to date with the coded cells.
func (b *builder) parseDistinct() {
	b.numberOf = make([]float64, len(b.distinct))
	for code, e := range b.distinct {
		b.numberOf[code] = b.parse([]byte(e.text), e.kind, e.row)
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
