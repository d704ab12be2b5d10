package table

import "slices"

// unknownMark stands for a decimal mark that the user has not named, or that the file does not show.
const unknownMark = 0

// An example is a cell to quote in a message.
type example struct {
	row  int
	text string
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

func (s *spellingExamples) hasNumber() bool {
	return slices.ContainsFunc(s[whole:], func(e *example) bool { return e != nil })
}

// inferMark returns a file's decimal mark, or unknownMark. If no number settles it the
// delimiter may, because spreadsheets write semicolons where the comma is the decimal mark.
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
func (s *spellingExamples) firstMisfit(mark byte) (first *example) {
	var misfits []*example
	if mark != '.' {
		misfits = append(misfits, s[point], s[pointOrGroup])
	}
	if mark != ',' {
		misfits = append(misfits, s[comma], s[commaOrGroup])
	}
	for _, e := range misfits {
		if e != nil && (first == nil || e.row < first.row) {
			first = e
		}
	}
	return first
}
