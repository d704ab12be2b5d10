package xlsx

import (
	"fmt"
	"strconv"
	"strings"
)

// maxColumns is Excel's limit on columns, of which the last is XFD.
const maxColumns = 16_384

// A Type says what a cell holds.
type Type int

// The types of cell.
const (
	// Plain is for what is written as a text file would have it: nothing, TRUE or FALSE, a date, a time, or an error such as #N/A.
	Plain Type = iota
	Text
	// Number is written with all its digits, and a point as its decimal mark, however it is formatted.
	Number
	// Uncomputed is a formula that has no stored result, as in a file that no spreadsheet has opened.
	Uncomputed
)

// A Cell is one value of a row.
type Cell struct {
	Text string
	Type Type
}

// A Row holds the cells of one row, from column A to the last cell that is stored.
type Row struct {
	// Number counts from 1. Empty rows may be left out.
	Number int
	Cells  []Cell
}

// Rows reads a sheet from the top.
type Rows struct {
	book    *Workbook
	scanner *scanner
	row     Row
}

// Rows begins to read a sheet.
func (w *Workbook) Rows(sheet Sheet) (*Rows, error) {
	s, err := w.parts.scan(sheet.part)
	if err != nil {
		return nil, err
	}
	return &Rows{book: w, scanner: s}, nil
}

// Next returns the next row, which is valid until the next call, or io.EOF once the whole sheet has been read.
func (r *Rows) Next() (Row, error) {
	for {
		e, err := r.scanner.nextElement()
		if err != nil {
			return Row{}, err
		}
		if e.name == "row" {
			err := r.readRow(e)
			return r.row, err
		}
	}
}

func (r *Rows) readRow(row element) error {
	number := r.row.Number + 1
	if given := row.attribute("r"); given != "" {
		n, err := strconv.Atoi(given)
		if err != nil || n < number {
			return r.scanner.fail(fmt.Errorf("the row %.20q follows row %d", given, r.row.Number))
		}
		number = n
	}
	r.row = Row{Number: number, Cells: r.row.Cells[:0]}
	return r.scanner.eachWithin(row, func(e element) error {
		if e.name != "c" {
			return nil
		}
		column := len(r.row.Cells)
		if reference := e.attribute("r"); reference != "" {
			column = columnOf(reference)
		}
		if column < len(r.row.Cells) || column >= maxColumns {
			return r.scanner.fail(fmt.Errorf("the cell %.20q is out of place in row %d", e.attribute("r"), number))
		}
		cell, err := r.readCell(e)
		if err != nil {
			return err
		}
		r.row.Cells = append(r.row.Cells, make([]Cell, column-len(r.row.Cells))...)
		r.row.Cells = append(r.row.Cells, cell)
		return nil
	})
}

const letters = 26

// columnOf returns the column of a reference such as B7, counted from 0, or -1 if it names none.
func columnOf(reference string) int {
	number := 0
	for _, letter := range strings.ToUpper(strings.TrimRight(reference, "0123456789")) {
		if letter < 'A' || letter > 'Z' || number > maxColumns {
			return -1
		}
		number = letters*number + int(letter-'A') + 1
	}
	return number - 1
}

// Reference names a cell as a spreadsheet does. Columns count from 0 and rows from 1.
func Reference(column, row int) string {
	name := ""
	for number := column + 1; number > 0; number = (number - 1) / letters {
		name = string(rune('A'+(number-1)%letters)) + name
	}
	return name + strconv.Itoa(row)
}

func (r *Rows) readCell(cell element) (Cell, error) {
	var value, formula []byte
	var inline string
	var hasValue, hasFormula bool
	err := r.scanner.eachWithin(cell, func(e element) (err error) {
		switch e.name {
		case "v":
			hasValue = true
			value, err = r.scanner.appendText(nil, e)
		case "f":
			hasFormula = true
			formula, err = r.scanner.appendText(nil, e)
		case "is":
			inline, err = r.scanner.richText(e)
		}
		return err
	})
	kind := cell.attribute("t")
	switch {
	case err != nil:
		return Cell{}, err
	case kind == "inlineStr":
		return Cell{Text: inline, Type: Text}, nil
	case kind == "str" && hasValue: // the result of a formula, which may well be empty
		return Cell{Text: unescape(string(value)), Type: Text}, nil
	case len(value) == 0 && hasFormula:
		return Cell{Text: "=" + string(formula), Type: Uncomputed}, nil
	case len(value) == 0:
		return Cell{}, nil
	}
	return r.interpret(strings.TrimSpace(string(value)), kind, cell)
}

// interpret returns the cell that a stored value stands for.
func (r *Rows) interpret(value, kind string, cell element) (Cell, error) {
	malformed := func() error {
		return r.scanner.fail(fmt.Errorf("a cell of row %d has the value %.20q, which does not fit its type", r.row.Number, value))
	}
	switch kind {
	case "s":
		index, err := strconv.Atoi(value)
		if err != nil || index < 0 || index >= len(r.book.strings) {
			return Cell{}, malformed()
		}
		return Cell{Text: r.book.strings[index], Type: Text}, nil
	case "b":
		return Cell{Text: strings.ToUpper(strconv.FormatBool(isTrue(value)))}, nil
	case "e", "d": // an error, and a date in ISO's form
		return Cell{Text: value}, nil
	}
	number, err := strconv.ParseFloat(value, 64)
	if err != nil {
		return Cell{}, malformed()
	}
	style, _ := strconv.Atoi(cell.attribute("s")) // none is style 0
	if style >= 0 && style < len(r.book.formats) {
		if text, isTime := r.book.writeTime(number, r.book.formats[style]); isTime {
			return Cell{Text: text}, nil
		}
	}
	return Cell{Text: value, Type: Number}, nil
}
