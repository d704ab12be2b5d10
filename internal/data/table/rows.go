package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// maxLines stops endless blank lines, which are not rows. It leaves room for two after every row.
const maxLines = 3 * MaxRows

// A reading is the state of a table that is being read.
type reading struct {
	*Table
	header   header
	options  Options
	builders []*builder
	// delimiter is a hint to the decimal mark, and to what a row of another length means.
	delimiter byte
	// rowNames says that each record has a field before those that the header names.
	rowNames bool
	labelled labelledRows
	// repeats counts the records that are the header again.
	repeats int
}

// readTable reads into t the records below a header.
func readTable(t *Table, records source, h header, options Options, delimiter byte) (*Table, error) {
	r := &reading{Table: t, header: h, options: options, delimiter: delimiter}
	if h.titles > 0 {
		t.Notef("Took line %d as the header and skipped the text above it.", h.line)
	}
	rules := &cellRules{mark: options.Decimal, missing: newMissingRule(options.Missing), generated: options.Generated, delimiter: delimiter}
	if err := r.chooseColumns(rules); err != nil {
		return nil, err
	}
	rows := newPreview(records)
	t.skipSurveyHeaders(rows)
	rules.hasUnquotedNumber = hasUnquotedNumber(rows.records)
	r.rowNames = !t.fromSheet && hasRowNames(h, rows.records, delimiter)
	if r.rowNames {
		t.Notef("Skipped the first field of each row, which has no name in the header and holds row labels.")
	} else if !t.fromSheet && countsItsRows(h, rows.records) {
		t.Warnf("each row has one field more than the header, and column %.80q counts 1, 2, 3. If those are row names, as "+
			"write.table adds them, every column is read under the wrong name: write the file with row.names = FALSE.", h.names[0])
	}
	if err := r.readRows(rows); err != nil {
		return nil, err
	}
	if err := r.buildColumns(); err != nil {
		return nil, err
	}
	if !options.Generated {
		t.findTotals(r.labelled)
		t.warnOfSecondHeader()
	}
	return t, nil
}

// chooseColumns sets the table's names, and makes a builder for each column to keep.
func (r *reading) chooseColumns(shared *cellRules) error {
	h := r.header
	if h.width > MaxColumns {
		return fmt.Errorf("%d columns are more than the limit of %d", h.width, MaxColumns)
	}
	positions := map[string]int{}
	for j, name := range h.names[:h.width] {
		needed := slices.Contains(r.options.Needed, name)
		if j == 0 && !needed && slices.Contains(indexNames, name) {
			r.Notef("Skipped the unnamed first column, which holds row labels.")
			continue
		}
		kept := needed || r.options.All
		first, twice := positions[name]
		if twice && kept {
			return fmt.Errorf("line %d: duplicate name: columns %d and %d are both called %.80q", h.line, first+1, j+1, name)
		}
		if name != "" && !twice {
			positions[name] = j
			r.Names = append(r.Names, name)
		}
		if kept {
			r.builders = append(r.builders, newBuilder(name, j, r.options, shared))
		}
	}
	return nil
}

// readRows counts the rows, and gives each builder its cell of each row. Records with no content are not rows.
func (r *reading) readRows(records source) error {
	// Where blanks are the delimiter, an empty field cannot be written, so a short row does not show which field it lacks.
	lengths := newShape(r.header, r.options.Generated || r.rowNames || r.delimiter == blanks)
	for {
		row, err := records.next()
		switch {
		case errors.Is(err, io.EOF):
			return r.endRows(lengths)
		case err != nil:
			return err
		case row.line > maxLines:
			return errTooManyRows
		case row.reach() == 0:
		case !r.options.Generated && r.header.repeatedBy(row.fields):
			r.repeats++
		default:
			if err := r.addRow(row, lengths); err != nil {
				return err
			}
		}
	}
}

var errTooManyRows = fmt.Errorf("more than the limit of %d rows", MaxRows)

func (r *reading) addRow(row record, lengths *shape) error {
	if r.Rows == MaxRows {
		return errTooManyRows
	}
	if r.Rows*len(r.builders) >= MaxCells {
		return fmt.Errorf("more than the limit of %d values", MaxCells)
	}
	if last := len(r.jumps) - 1; last < 0 || row.line != r.jumps[last].line+r.Rows-r.jumps[last].row {
		r.jumps = append(r.jumps, jump{row: r.Rows, line: row.line})
	}
	if !r.options.Generated {
		r.labelled.add(r.Rows, row.fields)
	}
	if r.rowNames {
		row.fields, row.quoted = row.fields[1:], row.quoted[1:]
	}
	if err := lengths.add(r.Table, row); err != nil {
		return err
	}
	for _, b := range r.builders {
		b.noteQuoting(row)
		b.add(row.cell(b.position))
		if b.rules.heldText > maxHeldText {
			return fmt.Errorf("%s, column %.80q: the columns used hold more than the limit of %d MiB of distinct texts%s",
				r.Where(r.Rows), b.name, maxHeldText>>20, b.forModels(": leave free text out of the formula"))
		}
	}
	r.Rows++
	return nil
}

func (r *reading) endRows(lengths *shape) error {
	if r.Rows == 0 {
		return errors.New("there are no rows below the header")
	}
	if r.repeats > 0 {
		r.Notef("Skipped the lines that repeat the header (%d).", r.repeats)
	}
	lastIsKept := slices.ContainsFunc(r.builders, func(b *builder) bool { return b.position == r.header.width-1 })
	return lengths.judge(r.Table, lastIsKept)
}

// buildColumns settles one decimal mark for the whole file and sets the table's columns.
// A column with no name is dropped if it is empty, and is otherwise an error.
func (r *reading) buildColumns() error {
	var evidence spellingExamples
	for _, b := range r.builders {
		b.parseDistinct()
		b.rules.hasUTF8 = b.rules.hasUTF8 || b.showsUTF8()
		// A text column says nothing about the decimal mark.
		// Nor does a label such as 1,2, unless semicolons show that it may be a number.
		if !b.hasText() && (!b.asFactor || r.delimiter == ';') {
			evidence.merge(b.seen)
		}
	}
	mark := cmp.Or(r.options.Decimal, evidence.inferMark(r.delimiter))
	if mark == ',' && r.options.Decimal == unknownMark {
		r.Notef("Read the comma as the decimal mark.")
	}
	for _, b := range r.builders {
		c := b.build(r.Table, mark)
		if c.Name != "" {
			r.Columns = append(r.Columns, c)
			continue
		}
		if row := slices.IndexFunc(c.Values, isPresent); row >= 0 {
			return fmt.Errorf("column %d has a value in %s but no name in the header", b.position+1, r.Where(row))
		}
	}
	return nil
}

func isPresent(value float64) bool { return !math.IsNaN(value) }
