package table

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/maltgrid/maltgrid/internal/data/text"
)

// showsUTF8 reports whether one of the column's distinct cells is valid UTF-8 and more than ASCII.
func (b *builder) showsUTF8() bool {
	return slices.ContainsFunc(b.distinct, func(e example) bool {
		return utf8.ValidString(e.text) && utf8.RuneCountInString(e.text) < len(e.text)
	})
}

// labels returns each distinct cell as UTF-8.
//
// A cell that is not UTF-8 is read as Windows-1252. In a file that has UTF-8 elsewhere, only the cell's invalid bytes are read so.
// The cell is then trimmed again, since a no-break space shows only once it is decoded.
func (b *builder) labels() []string {
	labels := make([]string, len(b.distinct))
	for code, e := range b.distinct {
		labels[code] = label([]byte(e.text))
	}
	var fitted []string
	if b.known != nil {
		fitted = b.known.Levels
	}
	for code, level := range PositionsIn(fitted, labels) {
		e := b.distinct[code]
		if utf8.ValidString(e.text) || level >= 0 {
			continue // a fitted level keeps its name
		}
		decoded := labels[code]
		if b.rules.hasUTF8 {
			decoded = text.Mixed(e.text)
		}
		if trimmed := trim([]byte(decoded)); len(trimmed) > 0 {
			labels[code] = label(trimmed)
		}
	}
	return labels
}

// remarkOnEncoding tells the user of the column's cells that are not UTF-8, given the label of each distinct cell.
// A file that is in Windows-1252 throughout gets a note. A byte that looks out of place gets a warning: the file has UTF-8
// elsewhere, or the cell without the byte is another of the column's cells.
func (b *builder) remarkOnEncoding(c *Column, t *Table, labels []string) {
	var invalid []int
	for code, e := range b.distinct {
		if !utf8.ValidString(e.text) {
			invalid = append(invalid, code)
		}
	}
	for _, code := range invalid {
		cell := b.distinct[code]
		if _, hasTwin := b.codeOf[strings.ToValidUTF8(cell.text, "")]; hasTwin || b.rules.hasUTF8 {
			c.Warnf("%s, column %.80q: %.40q has a byte that is not UTF-8, and is read as the level %.40q, with that byte as Windows-1252. "+
				"If that is wrong, correct the cell, and save the file as UTF-8.", t.Where(cell.row), b.name, cell.text, labels[code])
			return
		}
	}
	if len(invalid) > 0 {
		c.Notef("Read %.40q in column %.80q as Windows-1252, as it is not UTF-8. If it looks wrong, save the file as UTF-8.",
			labels[invalid[0]], b.name)
	}
}
