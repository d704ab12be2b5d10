package table

import (
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/xlsx"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// unknownMark stands for a decimal mark that the user has not named, or that the file does not show.
const unknownMark = 0

// ParseDecimalMark reads the user's name for a mark, which may be empty, as [Options.Decimal] takes it.
func ParseDecimalMark(name string) (byte, error) {
	switch strings.ToLower(name) {
	case "point", ".":
		return '.', nil
	case "comma", ",":
		return ',', nil
	case "":
		return unknownMark, nil
	default:
		return unknownMark, suggest.Unknown("decimal mark", name, []string{"point", "comma"})
	}
}

// An example is a cell to quote in a message.
type example struct {
	row  int
	text string
	kind xlsx.Type
}

// spellingExamples holds the first cell of each spelling, or nil. They are the evidence on the decimal mark.
type spellingExamples [spellingCount]*example

func (s *spellingExamples) merge(other spellingExamples) {
	for spelt, e := range other {
		if s[spelt] == nil {
			s[spelt] = e
		}
	}
}

// firstNumber and firstDate return the first cell of that kind, or nil.
func (s *spellingExamples) firstNumber() *example { return earliest(s[whole:plainDate]...) }
func (s *spellingExamples) firstDate() *example   { return earliest(s[plainDate:]...) }

func earliest(cells ...*example) (first *example) {
	for _, e := range cells {
		if e != nil && (first == nil || e.row < first.row) {
			first = e
		}
	}
	return first
}

// inferMark returns a file's decimal mark, or unknownMark.
// If no number shows the mark, the delimiter may, because spreadsheets write semicolons where the comma is the decimal mark.
func (s *spellingExamples) inferMark(delimiter byte) byte {
	switch {
	case s[point] != nil:
		return '.'
	case s[comma] != nil:
		return ','
	case s[commaOrGroup] == nil && (s[pointOrGroup] == nil || delimiter != ';'):
		return '.'
	case s[pointOrGroup] == nil && delimiter == ';':
		return ','
	default:
		return unknownMark
	}
}

// firstMisfit returns the first cell that cannot be trusted under a decimal mark, or nil.
func (s *spellingExamples) firstMisfit(mark byte) *example {
	var misfits []*example
	if mark != '.' {
		misfits = append(misfits, s[point], s[pointOrGroup])
	}
	if mark != ',' {
		misfits = append(misfits, s[comma], s[commaOrGroup])
	}
	return earliest(misfits...)
}
