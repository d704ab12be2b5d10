package table

import (
	"fmt"
	"regexp"

	"github.com/maltgrid/maltgrid/internal/data/xlsx"
)

const (
	nameTheMark = "name the decimal mark with --decimal point or --decimal comma"
	writeISO    = "write dates with the year first, as in 2024-12-31"
)

// fewestDecorated exempts a column of two labels, such as "<50" and ">50", which is a factor whatever the labels look like.
const fewestDecorated = 3

// decoratedNumber matches numbers with a unit, a currency, grouped digits, or the punctuation of a time or a date that cannot be read.
var decoratedNumber = regexp.MustCompile(`^[-+(<>≤≥~'$€£¥\s\p{Zs}]*` + // a sign, a bound or a currency
	`\d[-\d.,'’:/T\s\p{Zs}]*` + // digits, and what parts them in amounts, dates and times
	`(%|[$€£¥)Z]|[\s\p{Zs}]\pL{1,3})?$`) // a symbol or a short unit

// A complaint is what is wrong with a cell, in words that follow its text.
type complaint struct {
	cell *example
	says string
}

// problem says why the column cannot be used as it is under the file's decimal mark, or returns nil.
func (b *builder) problem(t *Table, mark byte) error {
	c := b.complain(mark)
	if c.cell != nil {
		where := t.Where(c.cell.row)
		if t.fromSheet {
			where += ", cell " + xlsx.Reference(b.position, t.lineOf(c.cell.row))
		}
		return fmt.Errorf("%s, column %.80q: %.40q %s", where, b.name, c.cell.text, c.says)
	}
	if !b.coding() && (b.hasText() || b.asFactor && b.seen[longWhole] != nil) {
		return fmt.Errorf("column %.80q is text with more than the limit of %d levels%s",
			b.name, b.maxLevels, b.forModels(": leave it out of the formula"))
	}
	return nil
}

// forModels returns advice that is of use only to someone with a formula.
func (b *builder) forModels(advice string) string {
	if b.rules.generated {
		return ""
	}
	return advice
}

// complain finds the cell that makes the column unusable, if there is such a cell.
func (b *builder) complain(mark byte) complaint {
	switch {
	case b.uncomputed != nil:
		return complaint{b.uncomputed, "is a formula with no stored result: open the workbook in a spreadsheet and save it"}
	case b.hasText():
		return b.complainOfText()
	case b.seen.firstDate() != nil:
		return b.complainOfDates()
	case b.rules.mark == unknownMark:
		return complaint{b.seen.firstMisfit(mark), "is ambiguous, as its mark could be a decimal one or a thousands separator: " + nameTheMark}
	default:
		return complaint{b.seen.firstMisfit(mark), "does not fit the decimal mark given with --decimal"}
	}
}

func (b *builder) complainOfText() complaint {
	stray := b.seen[notANumber]
	orFactor := b.forModels(", or use factor() if the column holds categories")
	mend := "correct it" + b.forModels(", name it with --na if it means missing") + orFactor
	switch {
	case isGrouped(stray.text):
		if b.rules.mark != unknownMark {
			return complaint{stray, "does not fit the decimal mark given with --decimal"}
		}
		return complaint{stray, "has a thousands separator: " + nameTheMark}
	case b.seen.firstNumber() != nil:
		return complaint{stray, "is not a number, though other values in the column are: " + mend}
	case b.dates() > b.counts[notANumber] && b.dates() >= fewestDecorated:
		return complaint{stray, "is not a date, though other values in the column are: " + mend}
	case len(b.distinct) >= fewestDecorated && allDecorated(b.distinct) && !areBands(b.distinct):
		return complaint{stray, "is not a plain number: remove units and symbols, " + writeISO + orFactor}
	}
	return complaint{}
}

func (b *builder) dates() (n int) {
	for _, count := range b.counts[plainDate:] {
		n += count
	}
	return n
}

func (b *builder) complainOfDates() complaint {
	seen := &b.seen
	numbers := 0
	for _, count := range b.counts[whole:plainDate] {
		numbers += count
	}
	withoutYearFirst := earliest(seen[dayFirstDate:]...)
	switch {
	case numbers >= b.dates():
		return complaint{seen.firstDate(), "is a date or a time, though other values in the column are numbers. " +
			"A spreadsheet may have turned a number into it: correct the cell and its format"}
	case numbers > 0:
		return complaint{seen.firstNumber(), "is a number, though other values in the column are dates: correct the cell and its format"}
	case b.counts[duration] > 0 && b.counts[duration] < b.dates():
		return complaint{seen[duration], "is a time, though other values in the column are dates: correct the cell and its format"}
	case b.fewDates() || withoutYearFirst == nil:
		return complaint{}
	case seen[plainDate] != nil:
		return complaint{withoutYearFirst, fmt.Sprintf("is written in another way than %.40q: %s", seen[plainDate].text, writeISO)}
	case seen[dayFirstDate] != nil && seen[monthFirstDate] != nil:
		return complaint{seen[monthFirstDate], fmt.Sprintf("has the month first, and %.40q the day: %s", seen[dayFirstDate].text, writeISO)}
	case seen[dayFirstDate] == nil && seen[monthFirstDate] == nil:
		return complaint{withoutYearFirst, "is ambiguous, as it could have the day or the month first: " + writeISO}
	}
	return complaint{}
}

// band and openBand match the labels of a number that was cut into groups, such as 25-29 and <25.
var (
	band     = regexp.MustCompile(`^[\d.]+ ?- ?[\d.]+$`)
	openBand = regexp.MustCompile(`^[<>≤≥]`)
)

func areBands(cells []example) bool {
	closed := 0
	for _, e := range cells {
		if band.MatchString(e.text) {
			closed++
		} else if !openBand.MatchString(e.text) {
			return false
		}
	}
	return closed > 0 && closed < len(cells)
}

func allDecorated(cells []example) bool {
	for _, e := range cells {
		if !decoratedNumber.MatchString(e.text) {
			return false
		}
	}
	return true
}
