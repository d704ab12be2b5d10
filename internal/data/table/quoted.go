package table

import (
	"slices"
	"strings"
)

// manyQuotedLevels is the number of levels beyond which a quoted column that looks like numbers gets a warning, and not a note.
// Grades and codes seldom have more, and a measurement that one mistyped cell has turned into text seldom has fewer.
const manyQuotedLevels = 10

// hasUnquotedNumber reports whether a field of one of the records is a number that is not in quotes.
func hasUnquotedNumber(records []record) bool {
	for _, r := range records {
		for j, quoted := range r.quoted {
			if _, spelt := parseNumber(r.fields[j], unknownMark); !quoted && spelt != notANumber {
				return true
			}
		}
	}
	return false
}

// noteQuoting records whether the column's next cell is in quotes. R leaves NA unquoted in a column of any kind.
func (b *builder) noteQuoting(row record) {
	if b.hasUnquotedCell || row.isQuoted(b.position) {
		return
	}
	field, _ := row.cell(b.position)
	b.hasUnquotedCell = !b.rules.missing.anywhere(field)
}

// quotedAsText reports whether the file marks the column as text, as R's write.csv does: the file leaves numbers unquoted, and
// quotes every cell of this column. A column of numbers alone stays numeric, and dates and grouped digits keep their errors.
func (b *builder) quotedAsText() bool {
	if !b.rules.hasUnquotedNumber || b.hasUnquotedCell || !b.hasText() || b.dates() > 0 {
		return false
	}
	// A spreadsheet quotes just the cells that hold the delimiter, such as "$1,200", so those quotes say nothing of the type.
	needsNoQuotes := func(e example) bool { return !strings.ContainsAny(e.text, string(b.rules.delimiter)+"\"\n") }
	return slices.ContainsFunc(b.distinct, needsNoQuotes) && !isGrouped(b.seen[notANumber].text)
}

// buildQuotedText makes a text column of one that would be refused if it were not in quotes.
func (b *builder) buildQuotedText(c *Column, t *Table) {
	b.buildCategories(c, t)
	c.Problem = nil
	stray := b.seen[notANumber]
	switch {
	case b.asFactor:
	case len(c.Levels) > manyQuotedLevels:
		c.Warnf("column %.80q is taken as %d categories, as the file quotes it throughout. If it holds numbers, correct %.40q in %s. "+
			"If it holds categories, %s.", b.name, len(c.Levels), stray.text, t.Where(stray.row), writeFactor)
	default:
		c.Notef("Took column %.80q as categories, as the file quotes it throughout and %.40q is not a number.", b.name, stray.text)
	}
}
