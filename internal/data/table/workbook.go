package table

import (
	"errors"
	"fmt"
	"io"

	"github.com/xuri/excelize/v2"
)

const maxWorkbook = 1 << 30 // unpacked

// readWorkbook reads the first sheet that has the most needed columns.
func readWorkbook(r io.Reader, options Options) (t *Table, err error) {
	defer func() {
		if p := recover(); p != nil {
			t, err = nil, fmt.Errorf("damaged xlsx workbook: %v", p)
		}
	}()
	book, err := excelize.OpenReader(io.LimitReader(r, maxWorkbook), excelize.Options{UnzipSizeLimit: maxWorkbook, UnzipXMLSizeLimit: maxWorkbook})
	if err != nil {
		return nil, fmt.Errorf("this is a zip file but not a readable xlsx workbook: %w", err)
	}
	defer book.Close()

	var best header
	var name string
	for _, candidate := range book.GetSheetList() {
		rows, err := book.Rows(candidate)
		if err != nil {
			continue // a chart
		}
		if h := findHeader(&sheet{rows: rows}, options.Needed); h.line > 0 && (best.line == 0 || h.matches > best.matches) {
			best, name = h, candidate
		}
	}
	if best.line == 0 {
		return nil, errors.New("the workbook has no sheet with data")
	}
	rows, err := book.Rows(name)
	if err != nil {
		return nil, err
	}
	source := &sheet{rows: rows, width: best.named}
	if err := best.skipTo(source); err != nil {
		return nil, err
	}
	if t, err = fill(source, best, options, 0); err != nil {
		return nil, fmt.Errorf("sheet %q: %w", name, err)
	}
	if len(book.GetSheetList()) > 1 {
		t.Notes = append(t.Notes, fmt.Sprintf("Read the sheet %q.", name))
	}
	return t, nil
}

// A sheet yields cells as they are stored, not as they are formatted, so that no digit is lost.
type sheet struct {
	rows        *excelize.Rows
	width, line int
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
