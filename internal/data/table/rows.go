package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/text"
)

// maxLines stops endless blank lines, which are not rows. It leaves room for two after every row.
const maxLines = 3 * MaxRows

// A source yields the records of a text file or a sheet, and then io.EOF.
type source interface {
	// next returns a record, valid until the next call, and the line that it starts on, counted from 1.
	next() (fields [][]byte, line int, err error)
}

// readTable reads the records below a header. The delimiter is a hint to the decimal mark.
func readTable(records source, h header, options Options, delimiter byte) (*Table, error) {
	t := &Table{Notes: h.notes()}
	builders, err := t.chooseColumns(h, options)
	if err != nil {
		return nil, err
	}
	if err := t.readRows(records, h, builders); err != nil {
		return nil, err
	}
	if t.Rows == 0 {
		return nil, errors.New("there are no rows below the header")
	}
	if err := t.buildColumns(builders, options.Decimal, delimiter); err != nil {
		return nil, err
	}
	return t, nil
}

// chooseColumns sets t.Names, and returns a builder for each column to keep.
func (t *Table) chooseColumns(h header, options Options) ([]*builder, error) {
	if h.width > MaxColumns {
		return nil, fmt.Errorf("%d columns are more than the limit of %d", h.width, MaxColumns)
	}
	var builders []*builder
	positions := map[string]int{}
	for j, name := range h.names[:h.width] {
		needed := slices.Contains(options.Needed, name)
		if j == 0 && !needed && slices.Contains(indexNames, name) {
			t.Notes = append(t.Notes, "Skipped the unnamed first column, which holds row labels.")
			continue
		}
		if name != "" {
			if first, twice := positions[name]; twice {
				return nil, fmt.Errorf("line %d: duplicate name: columns %d and %d are both called %.80q",
					h.line, first+1, j+1, name)
			}
			positions[name] = j
			t.Names = append(t.Names, name)
		}
		if needed || options.All {
			builders = append(builders, newBuilder(name, j, options.Decimal))
		}
	}
	return builders, nil
}

// readRows counts the rows and gives each builder its cell of each. Records with no content are not rows.
func (t *Table) readRows(records source, h header, builders []*builder) error {
	lastLine := -1 // so that the first row is a jump
	for {
		fields, line, err := records.next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case line > maxLines || t.Rows == MaxRows:
			return fmt.Errorf("more than the limit of %d rows", MaxRows)
		case t.Rows*len(builders) >= MaxCells:
			return fmt.Errorf("more than the limit of %d values", MaxCells)
		case countFilled(fields) == 0:
			continue
		}
		if line != lastLine+1 {
			t.jumps = append(t.jumps, jump{row: t.Rows, line: line})
		}
		lastLine = line
		if len(fields) < h.width || countFilled(fields[h.width:]) > 0 {
			return fmt.Errorf("%w: %s has %d fields, but the header on line %d names %d; it begins %.40q",
				ErrRagged, t.Where(t.Rows), len(fields), h.line, h.width, text.String(fields[0]))
		}
		for _, b := range builders {
			b.add(fields[b.position])
		}
		t.Rows++
	}
}

// buildColumns settles one decimal mark for the whole file and sets t.Columns.
// A column with no name is dropped if it is empty, and is otherwise an error.
func (t *Table) buildColumns(builders []*builder, givenMark, delimiter byte) error {
	var evidence spellingExamples
	for _, b := range builders {
		b.parseDistinct()
		if b.allNumbers() { // a column of text says nothing about the mark
			evidence.merge(b.seen)
		}
	}
	mark := cmp.Or(givenMark, evidence.inferMark(delimiter))
	if mark == ',' && givenMark == unknownMark {
		t.Notes = append(t.Notes, "Read the comma as the decimal mark.")
	}
	for _, b := range builders {
		c := b.build(t, mark)
		if c.Name != "" {
			t.Columns = append(t.Columns, c)
			continue
		}
		if row := slices.IndexFunc(c.Values, isPresent); row >= 0 {
			return fmt.Errorf("column %d has a value in %s but no name in the header", b.position+1, t.Where(row))
		}
	}
	return nil
}

func isPresent(value float64) bool { return !math.IsNaN(value) }

// countFilled counts the fields that are not empty.
func countFilled(fields [][]byte) (n int) {
	for _, f := range fields {
		if len(f) > 0 {
			n++
		}
	}
	return n
}
