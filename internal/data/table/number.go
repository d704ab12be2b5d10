package table

import (
	"bytes"
	"errors"
	"regexp"
	"strconv"
	"strings"
)

// A spelling says how a number is written.
type spelling int

const (
	notANumber   spelling = iota
	whole                 // no mark
	point                 // 1.5
	comma                 // 1,5
	pointOrGroup          // 1.234, which may be a thousand and more
	commaOrGroup          // 1,234
	spellings
)

var grouped = map[byte]*regexp.Regexp{
	'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?$`),
	',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?$`),
}

// parseNumber takes either mark as the decimal one. If the user has named the
// mark, it also takes digits in groups of three.
func parseNumber(field []byte, decimal byte) (float64, spelling) {
	if len(field) > 0 && field[0] == "−"[0] {
		field = bytes.Replace(field, []byte("−"), []byte("-"), 1)
	}
	if decimal != 0 && grouped[decimal].Match(field) {
		field = bytes.Map(func(r rune) rune {
			if r != rune(decimal) && strings.ContainsRune(",. '", r) {
				return -1
			}
			return r
		}, field)
	}
	kind, mark := whole, 0
	for i, c := range field {
		switch c {
		case '.':
			kind, mark = point, i
		case ',':
			kind, mark = comma, i
		case '_', 'x', 'X', 'a', 'A':
			return 0, notANumber // Go's own spellings, and NaN
		}
	}
	if kind == comma {
		var buffer [32]byte
		field = append(buffer[:0], field...)
		field[mark] = '.'
	}
	v, err := strconv.ParseFloat(string(field), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, notANumber
	}
	if kind != whole && len(field)-mark == 4 && !bytes.ContainsAny(field, "eE") {
		if lead := bytes.TrimLeft(field[:mark], "+-"); len(lead) >= 1 && len(lead) <= 3 && lead[0] != '0' {
			kind += pointOrGroup - point
		}
	}
	return v, kind
}

// An example is a cell to quote in a message.
type example struct {
	row  int
	text string
}

// marks holds the first cell of each spelling.
type marks [spellings]*example

func (m *marks) merge(other marks) {
	for kind, e := range other {
		if m[kind] == nil {
			m[kind] = e
		}
	}
}

// decimal infers a file's decimal mark. It returns 0 if the file does not show it.
func (m *marks) decimal(delimiter byte) byte {
	switch {
	case m[point] != nil:
		return '.'
	case m[comma] != nil:
		return ','
	case m[commaOrGroup] == nil && (m[pointOrGroup] == nil || delimiter != ';'):
		return '.'
	case m[pointOrGroup] == nil && delimiter == ';':
		return ','
	default:
		return 0
	}
}

// against returns the first cell that cannot be trusted under a decimal mark, or nil.
func (m *marks) against(decimal byte) (first *example) {
	for kind, e := range m {
		usesPoint, usesComma := spelling(kind) == point || spelling(kind) == pointOrGroup, spelling(kind) == comma || spelling(kind) == commaOrGroup
		if e != nil && (usesPoint && decimal != '.' || usesComma && decimal != ',') && (first == nil || e.row < first.row) {
			first = e
		}
	}
	return first
}

// decorated matches numbers with a unit, a currency, grouped digits or a date's punctuation.
var decorated = regexp.MustCompile(`^[-+(<>≤≥~'$€£¥\s\p{Zs}]*\d[-\d.,'’:/T\s\p{Zs}]*(%|[$€£¥)Z]|[\s\p{Zs}]\pL{1,3})?$`)

// isMissing knows the spellings that mean missing in any column.
func isMissing(field []byte) bool {
	if len(field) == 0 || len(field) > 6 || field[0]-'0' < 10 {
		return len(field) == 0
	}
	switch strings.ToUpper(string(field)) {
	case "NA", "N/A", "N.A.", "#N/A", "#NA", "<NA>", "NAN", "-NAN", "NULL", "#NULL!", `\N`, ".":
		return true
	}
	return false
}

// isMissingNumber knows those that mean missing among numbers, but may be a level among text.
func isMissingNumber(field []byte) bool {
	switch strings.ToUpper(string(field)) {
	case "NONE", "MISSING", "NIL", "?", "-", "--", "–", "—":
		return true
	}
	return false
}

func parseLogical(field string) (value float64, ok bool) {
	switch strings.ToUpper(field) {
	case "TRUE", "T":
		return 1, true
	case "FALSE", "F":
		return 0, true
	}
	return 0, false
}
