package table

import (
	"fmt"
	"regexp"
)

const (
	nameTheMark = "name the decimal mark with --decimal point or --decimal comma"
	useFactor   = "use factor() if the column holds categories"
)

// fewestDecorated spares a column of two labels, such as "<50" and ">50", which is a factor whatever they look like.
const fewestDecorated = 3

// decoratedNumber matches numbers with a unit, a currency, grouped digits or a date's punctuation.
var decoratedNumber = regexp.MustCompile(`^[-+(<>≤≥~'$€£¥\s\p{Zs}]*` + // a sign, a bound or a currency
	`\d[-\d.,'’:/T\s\p{Zs}]*` + // digits, and what parts them in amounts, dates and times
	`(%|[$€£¥)Z]|[\s\p{Zs}]\pL{1,3})?$`) // a symbol or a short unit

// problem says why the column cannot be used as it is under the file's decimal mark, or returns nil.
func (b *builder) problem(t *Table, mark byte) error {
	blame := func(cell *example, complaint string) error {
		return fmt.Errorf("%s, column %.80q: %.40q %s", t.Where(cell.row), b.name, cell.text, complaint)
	}
	if b.allNumbers() {
		misfit := b.seen.firstMisfit(mark)
		switch {
		case misfit == nil:
			return nil
		case b.givenMark == unknownMark:
			return blame(misfit, "is ambiguous, as its mark could be a decimal one or a thousands separator: "+nameTheMark)
		default:
			return blame(misfit, "does not fit the decimal mark given with --decimal")
		}
	}
	stray := b.seen[notANumber]
	switch {
	case groupedDigits['.'].MatchString(stray.text) || groupedDigits[','].MatchString(stray.text):
		return blame(stray, "has a thousands separator: "+nameTheMark)
	case b.seen.hasNumber():
		return blame(stray, "is not a number, though other values in the column are: "+
			"correct it, write NA if it is missing, or "+useFactor)
	case !b.coding():
		return fmt.Errorf("column %.80q is text with more than the limit of %d levels: leave it out of the formula",
			b.name, MaxLevels)
	case len(b.distinct) >= fewestDecorated && allDecorated(b.distinct):
		return blame(stray, "is not a plain number: remove units, symbols and dates, or "+useFactor)
	}
	return nil
}

func allDecorated(cells []example) bool {
	for _, e := range cells {
		if !decoratedNumber.MatchString(e.text) {
			return false
		}
	}
	return true
}
