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
)

// The limits on a file.
const (
	MaxRows    = 10_000_000
	MaxColumns = 20_000
	MaxCells   = 250_000_000 // in the columns that are kept
	MaxLevels  = 1000
)

// ErrRagged marks a row whose length is not the header's.
var ErrRagged = errors.New("ragged row")

// Options say what to look for in a file.
type Options struct {
	// Needed are column names that the header should hold. They identify the delimiter, sheet and header row.
	Needed []string
	// All keeps every column, and not only the needed ones.
	All bool
	// Decimal is '.' or ',' if the user has named the decimal mark, and otherwise 0.
	Decimal byte
	// Comments sets aside lines that begin with '#'.
	Comments bool
}

// A Table is the columns kept from a file.
type Table struct {
	// Names are all the named columns of the header, kept or not.
	Names   []string
	Columns []*Column
	Rows    int
	// Notes tell the user what was skipped or inferred.
	Notes []string
	// Comments are the first comment lines, if they were asked for.
	Comments []string
	// Unterminated says that a text file ends within a row, with no line end.
	Unterminated bool

	jumps []jump
}

// A jump says that a row, and those after it, follow on from a line.
type jump struct{ row, line int }

// Column returns the kept column of that name, or nil.
func (t *Table) Column(name string) *Column {
	if i := slices.IndexFunc(t.Columns, func(c *Column) bool { return c.Name == name }); i >= 0 {
		return t.Columns[i]
	}
	return nil
}

// Where names a row, counted from 0, for a message.
func (t *Table) Where(row int) string {
	i, exact := slices.BinarySearchFunc(t.jumps, row, func(j jump, row int) int { return cmp.Compare(j.row, row) })
	if !exact {
		i--
	}
	return fmt.Sprintf("row %d (line %d)", row+1, t.jumps[i].line+row-t.jumps[i].row)
}

// A source yields the records that follow the header. A record is valid until the next call.
type source interface {
	next() (fields [][]byte, line int, err error)
}

// Read reads a table.
func Read(r io.Reader, options Options) (*Table, error) {
	unpacked, err := text.Decompress(r)
	if err != nil {
		return nil, err
	}
	switch head, _ := unpacked.Peek(4); string(head) {
	case "PK\x03\x04":
		return readWorkbook(unpacked, options)
	case "\xd0\xcf\x11\xe0":
		return nil, errors.New("this is an old .xls or an encrypted workbook: save it as .xlsx or CSV")
	}
	decoded, err := text.Decode(unpacked)
	if err != nil {
		return nil, err
	}
	return readDelimited(decoded, options)
}

// fill reads the rows below a header.
func fill(rows source, h header, options Options, delimiter byte) (*Table, error) {
	t := &Table{Notes: h.notes()}
	builders, err := h.builders(t, options)
	if err != nil {
		return nil, err
	}
	kept := len(slices.DeleteFunc(slices.Clone(builders), func(b *builder) bool { return b == nil }))
	for lastLine := -1; ; {
		fields, line, err := rows.next()
		switch {
		case errors.Is(err, io.EOF):
			return t, t.finish(builders, options.Decimal, delimiter)
		case err != nil:
			return nil, err
		case line > 3*MaxRows || t.Rows == MaxRows:
			return nil, fmt.Errorf("more than the limit of %d rows", MaxRows)
		case t.Rows*kept >= MaxCells:
			return nil, fmt.Errorf("more than the limit of %d values", MaxCells)
		case filled(fields) == 0:
			continue
		}
		if line != lastLine+1 {
			t.jumps = append(t.jumps, jump{t.Rows, line})
		}
		lastLine = line
		if len(fields) < h.named || filled(fields[min(h.named, len(fields)):]) > 0 {
			return nil, fmt.Errorf("%w: %s has %d fields, but the header on line %d names %d; it begins %.40q",
				ErrRagged, t.Where(t.Rows), len(fields), h.line, h.named, text.String(fields[0]))
		}
		for j, b := range builders {
			if b != nil {
				b.add(fields[j])
			}
		}
		t.Rows++
	}
}

func (t *Table) finish(builders []*builder, given, delimiter byte) error {
	if t.Rows == 0 {
		return errors.New("there are no rows below the header")
	}
	var seen marks
	builders = slices.DeleteFunc(builders, func(b *builder) bool { return b == nil })
	for _, b := range builders {
		seen.merge(b.marks())
	}
	decimal := cmp.Or(given, seen.decimal(delimiter))
	if decimal == ',' && given == 0 {
		t.Notes = append(t.Notes, "Read the comma as the decimal mark.")
	}
	for _, b := range builders {
		c := b.column(t, decimal)
		if c.Name != "" {
			t.Columns = append(t.Columns, c)
		} else if row := slices.IndexFunc(c.Values, func(v float64) bool { return v == v }); row >= 0 {
			return fmt.Errorf("column %d has a value in %s but no name in the header", b.position+1, t.Where(row))
		}
	}
	return nil
}

func filled(fields [][]byte) (n int) {
	for _, f := range fields {
		if len(f) > 0 {
			n++
		}
	}
	return n
}
