package table

import (
	"errors"
	"fmt"
	"io"

	"github.com/maltgrid/maltgrid/internal/data/xlsx"
)

// maxWorkbook bounds the file, which is held whole. A workbook within the limit on its unpacked size is smaller.
const maxWorkbook = 256 << 20

// readWorkbook reads the sheet that chooseSheet picks.
func readWorkbook(r io.Reader, options Options) (*Table, error) {
	content, err := io.ReadAll(io.LimitReader(r, maxWorkbook+1))
	if err != nil {
		return nil, err
	}
	if len(content) > maxWorkbook {
		return nil, fmt.Errorf("the workbook is larger than the limit of %d MiB: save the sheet as CSV", maxWorkbook>>20)
	}
	book, err := xlsx.Open(content)
	if err != nil {
		return nil, err
	}
	chosen, h, err := chooseSheet(book, options.Needed)
	if err != nil {
		return nil, err
	}
	t := &Table{fromSheet: true}
	if chosen.Hidden {
		t.Warnf("the sheet %q is hidden. It is read because no visible sheet has the formula's columns.", chosen.Name)
	} else if len(book.Sheets) > 1 {
		t.Notef("Read the sheet %q.", chosen.Name)
	}
	rows, err := book.Rows(chosen)
	if err != nil {
		return nil, err
	}
	records := &sheet{rows: rows, width: h.width}
	if err := skipPast(h, records); err != nil {
		return nil, err
	}
	t, err = readTable(t, records, h, options, noDelimiter)
	if err != nil {
		return nil, fmt.Errorf("sheet %q: %w", chosen.Name, err)
	}
	return t, nil
}

// chooseSheet returns the first sheet whose header has the most needed names, and that header. In a tie, a visible sheet wins.
func chooseSheet(book *xlsx.Workbook, needed []string) (chosen xlsx.Sheet, best header, err error) {
	for _, candidate := range book.Sheets {
		rows, err := book.Rows(candidate)
		if err != nil {
			return xlsx.Sheet{}, header{}, err
		}
		records := &sheet{rows: rows}
		h := findHeader(records, needed)
		// A sheet that cannot be read may be the sheet that the user meant.
		if records.err != nil {
			return xlsx.Sheet{}, header{}, records.err
		}
		uncovers := h.matches == best.matches && chosen.Hidden && !candidate.Hidden
		if h.found() && (!best.found() || h.matches > best.matches || uncovers) {
			chosen = candidate
			best = h
		}
	}
	if !best.found() {
		return xlsx.Sheet{}, header{}, errors.New("the workbook has no sheet with data")
	}
	return chosen, best, nil
}

// A sheet is the source of a workbook's records.
type sheet struct {
	rows *xlsx.Rows
	// width is what records are padded to, as a sheet omits the empty cells that end a row.
	width int
	// err is the error that ended the reading, or nil.
	err error
}

func (s *sheet) next() (record, error) {
	row, err := s.rows.Next()
	if err != nil {
		if !errors.Is(err, io.EOF) {
			s.err = err
		}
		return record{}, err
	}
	width := max(len(row.Cells), s.width)
	r := record{line: row.Number, fields: make([][]byte, width), kinds: make([]xlsx.Type, width)}
	size := 0
	for j, cell := range row.Cells {
		size += len(cell.Text)
		if size > maxRecord {
			return record{}, fmt.Errorf("the record at line %d is %w", row.Number, errLongRecord)
		}
		r.fields[j] = trim([]byte(cell.Text))
		r.kinds[j] = cell.Type
	}
	return r, nil
}
