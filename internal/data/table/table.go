// Package table reads data files as people save them: delimited text in the
// usual dialects and encodings, gzip, and xlsx. Where a file can be read in two
// ways it says so rather than guess.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/text"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// The limits on a file.
const (
	MaxRows    = 10_000_000
	MaxColumns = 20_000
	MaxCells   = 250_000_000 // in the columns that are kept
	MaxLevels  = 1000
	// MaxGroupLevels takes the place of MaxLevels in a grouping column, whose levels cost no column each.
	MaxGroupLevels = 250_000
)

// The bytes that a workbook begins with.
const (
	zipMagic = "PK\x03\x04"       // xlsx is a zip archive
	oleMagic = "\xd0\xcf\x11\xe0" // Microsoft's compound file, which holds xls and encrypted xlsx
)

// ErrRagged marks a row whose length is not the header's.
var ErrRagged = errors.New("ragged row")

// Options say what to look for in a file.
type Options struct {
	// Needed are column names that the header should hold. They identify the delimiter, sheet and header row.
	Needed []string
	// All keeps every column, and not only the needed ones.
	All bool
	// Factors are the names of columns that are used as categories. Their cells are labels, whatever they look like.
	Factors []string
	// Groups names the factors that are grouping factors, and so may have up to MaxGroupLevels levels.
	Groups []string
	// Kinds has columns whose kind is known from another file. Their values are not used.
	Kinds []*Column
	// Missing, unless it is nil, takes the place of the usual tokens for a missing value.
	Missing []string
	// Decimal is '.' or ',' if the user has named the decimal mark, and otherwise 0.
	Decimal byte
	// Generated says that a program wrote the file, as with a file of draws. Lines that begin with '#' are then set aside, and
	// no allowance is made for editing by hand: every row must be whole, and no row is taken for a total.
	Generated bool
}

// A Table is the columns kept from a file.
type Table struct {
	// Names are all the named columns of the header, kept or not.
	Names   []string
	Columns []*Column
	Rows    int
	// Skipped are the rows that hold no observation, such as totals. Their values are all missing.
	Skipped []int
	// Remarks say what was skipped or inferred. A remark about one column is in that column's Remarks.
	remark.Remarks
	// Comments are the first comment lines of a generated file.
	Comments []string
	// Unterminated says that a text file ends within a row, with no line end.
	Unterminated bool

	jumps []jump
	// fromSheet says that the table is a workbook's, so that its cells have names.
	fromSheet bool
}

// A jump gives the line of a row that is not on the line after the previous row.
// The rows up to the next jump take one line each, so a plain file needs only one jump.
type jump struct{ row, line int }

// New returns a table of columns that came from no file. They must be equally long.
func New(columns []*Column) *Table {
	t := &Table{Columns: columns}
	for _, c := range columns {
		t.Names = append(t.Names, c.Name)
		t.Rows = len(c.Values)
	}
	return t
}

// Column returns the kept column of that name, or nil.
func (t *Table) Column(name string) *Column {
	if i := slices.IndexFunc(t.Columns, func(c *Column) bool { return c.Name == name }); i >= 0 {
		return t.Columns[i]
	}
	return nil
}

// Where names a row, counted from 0, for a message.
func (t *Table) Where(row int) string {
	if len(t.jumps) == 0 {
		return fmt.Sprintf("row %d", row+1)
	}
	return fmt.Sprintf("row %d (line %d)", row+1, t.lineOf(row))
}

func (t *Table) lineOf(row int) int {
	i, exact := slices.BinarySearchFunc(t.jumps, row, func(j jump, row int) int { return cmp.Compare(j.row, row) })
	if !exact {
		i-- // the last jump before the row
	}
	from := t.jumps[i]
	return from.line + row - from.row
}

// Read reads a table, telling the format from the content.
func Read(r io.Reader, options Options) (*Table, error) {
	unpacked, err := text.Decompress(r)
	if err != nil {
		return nil, err
	}
	if head, _ := unpacked.Peek(len(frameMagic)); string(head) == frameMagic {
		return readFrame(unpacked, options)
	}
	head, _ := unpacked.Peek(len(zipMagic)) // a failed read fails again below
	switch string(head) {
	case zipMagic:
		return readWorkbook(unpacked, options)
	case oleMagic:
		return nil, errors.New("this is an old .xls or an encrypted workbook: save it as .xlsx or CSV")
	}
	decoded, err := text.Decode(unpacked)
	if err != nil {
		return nil, err
	}
	return readDelimited(decoded, options)
}
