package table

import (
	"errors"
	"fmt"
	"io"

	"github.com/xuri/excelize/v2"
)

const maxWorkbook = 1 << 30 // bytes, packed or unpacked: a small zip file can unpack to any size

// readWorkbook reads the first sheet that has the most needed columns.
func readWorkbook(r io.Reader, options Options) (t *Table, err error) {
	defer func() { // excelize can panic on a damaged file
		if p := recover(); p != nil {
			t = nil
			err = fmt.Errorf("damaged xlsx workbook: %v", p)
		}
	}()
	limits := excelize.Options{UnzipSizeLimit: maxWorkbook, UnzipXMLSizeLimit: maxWorkbook}
	book, err := excelize.OpenReader(io.LimitReader(r, maxWorkbook), limits)
	if err != nil {
		return nil, fmt.Errorf("this is a zip file but not a readable xlsx workbook: %w", err)
	}
	defer book.Close()

	name, h := findSheet(book, options.Needed)
	if !h.found() {
		return nil, errors.New("the workbook has no sheet with data")
	}
	rows, err := book.Rows(name)
	if err != nil {
		return nil, err
	}
	records := &sheet{rows: rows, width: h.width}
	if err := skipPast(h, records); err != nil {
		return nil, err
	}
	t, err = readTable(records, h, options, noDelimiter)
	if err != nil {
		return nil, fmt.Errorf("sheet %q: %w", name, err)
	}
	if len(book.GetSheetList()) > 1 {
		t.Notes = append(t.Notes, fmt.Sprintf("Read the sheet %q.", name))
	}
	return t, nil
}

// findSheet returns the first sheet whose header has the most needed names, and that header.
func findSheet(book *excelize.File, needed []string) (name string, best header) {
	for _, candidate := range book.GetSheetList() {
		rows, err := book.Rows(candidate)
		if err != nil {
			continue // a chart
		}
		h := findHeader(&sheet{rows: rows}, needed)
		if h.found() && (!best.found() || h.matches > best.matches) {
			name = candidate
			best = h
		}
	}
	return name, best
}

// A sheet yields cells as they are stored, not as they are formatted, so that no digit is lost.
type sheet struct {
	rows  *excelize.Rows
	width int // records are padded to this, as a sheet omits the empty cells that end a row
	line  int
}

func (s *sheet) next() ([][]byte, int, error) {
	if !s.rows.Next() {
		if err := s.rows.Error(); err != nil {
			return nil, 0, err
		}
		return nil, 0, io.EOF
	}
	s.line++
	cells, err := s.rows.Columns(excelize.Options{RawCellValue: true})
	fields := make([][]byte, max(len(cells), s.width))
	for j, cell := range cells {
		fields[j] = trim([]byte(cell))
	}
	return fields, s.line, err
}
