package table

import (
	"bytes"
	"errors"
	"regexp"
	"strconv"
	"strings"
)

// A spelling says how a number or a date is written.
type spelling int

const (
	notANumber     spelling = iota
	whole                   // no mark
	zeroPadded              // 007, which is more likely a code
	longWhole               // with more digits than a float64 is sure to hold
	point                   // 1.5
	comma                   // 1,5
	pointOrGroup            // 1.234, which may be a thousand and more
	commaOrGroup            // 1,234
	plainDate               // one that can be read in only one way
	duration                // 36:24:00, or a time of day, in days
	dayFirstDate            // 13/04/2024
	monthFirstDate          // 04/13/2024
	ambiguousDate           // 03/04/2024
	spellingCount
)

const (
	unicodeMinus    = "−" // U+2212, which typeset tables have for '-'
	groupSeparators = ",. '"
	groupSize       = 3  // digits between thousands separators
	exactDigits     = 15 // every whole number of so many digits is a float64
	longestUsual    = 32 // bytes of a number that are copied on the stack; a float64 in full takes 24
)

// groupedDigits matches, for each decimal mark, numbers that have thousands separators.
var groupedDigits = map[byte]*regexp.Regexp{
	'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?$`),
	',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?$`),
}

// isGrouped reports whether a cell is a number with thousands separators, under either decimal mark.
func isGrouped(cell string) bool {
	return groupedDigits['.'].MatchString(cell) || groupedDigits[','].MatchString(cell)
}

// parseNumber accepts either a point or a comma as the decimal mark.
// If the user has named the mark, it also accepts digits in groups of three.
func parseNumber(field []byte, givenMark byte) (float64, spelling) {
	if len(field) == 0 {
		return 0, notANumber // ParseFloat would allocate an error to say so
	}
	if field[0] == unicodeMinus[0] { // one byte rules out nearly every cell
		field = bytes.Replace(field, []byte(unicodeMinus), []byte("-"), 1)
	}
	if givenMark != unknownMark && groupedDigits[givenMark].Match(field) {
		field = withoutSeparators(field, givenMark)
	}
	spelt := whole
	markAt := 0
	for i, c := range field {
		switch c {
		case '.':
			spelt = point
			markAt = i
		case ',':
			spelt = comma
			markAt = i
		case '_', 'x', 'X', 'a', 'A':
			return 0, notANumber // ParseFloat would take 1_000, 0x1p2 and NaN
		}
	}
	pointed := field
	if spelt == comma {
		// A copy, as a message may quote the cell. Assigning it to field would move the buffer to the heap.
		var buffer [longestUsual]byte
		pointed = append(buffer[:0], field...)
		pointed[markAt] = '.'
	}
	v, err := strconv.ParseFloat(string(pointed), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) { // a number out of range reads as infinite
		return 0, notANumber
	}
	if spelt == whole {
		return v, wholeSpelling(field)
	}
	endsInGroup := len(field)-(markAt+1) == groupSize
	if !endsInGroup || bytes.ContainsAny(field, "eE") || !isLeadingGroup(field[:markAt]) {
		return v, spelt
	}
	if spelt == point {
		return v, pointOrGroup
	}
	return v, commaOrGroup
}

// wholeSpelling tells apart the numbers that have no decimal mark.
func wholeSpelling(field []byte) spelling {
	switch {
	case len(field) > exactDigits && !bytes.ContainsAny(field, "eE"):
		return longWhole
	case len(field) > 1 && field[0] == '0' && isDigit(field[1]):
		return zeroPadded
	default:
		return whole
	}
}

// isLeadingGroup reports whether signed digits could come before a thousands separator.
func isLeadingGroup(signed []byte) bool {
	digits := bytes.TrimLeft(signed, "+-")
	return len(digits) >= 1 && len(digits) <= groupSize && digits[0] != '0'
}

// withoutSeparators returns a copy of field with its decimal mark but no thousands separators.
func withoutSeparators(field []byte, mark byte) []byte {
	return bytes.Map(func(r rune) rune {
		if r != rune(mark) && strings.ContainsRune(groupSeparators, r) {
			return -1 // drops it
		}
		return r
	}, field)
}
