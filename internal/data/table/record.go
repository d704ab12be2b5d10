package table

import (
	"bytes"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/xlsx"
)

// A record is a line of a text file, or a row of a sheet, cut into trimmed fields.
type record struct {
	fields [][]byte
	// kinds holds the type of each field of a sheet's row. It is nil for a text file.
	kinds []xlsx.Type
	// line is the line on which the record starts, counted from 1.
	line int
	// quoted says of each field of a text file's line whether it is in quotes. It is nil for a sheet.
	quoted []bool
	// unterminated says that the file ends within the record.
	unterminated bool
}

func (r record) isQuoted(j int) bool { return j < len(r.quoted) && r.quoted[j] }

// cell returns field j and its type. Past the last field, cells are empty.
func (r record) cell(j int) ([]byte, xlsx.Type) {
	switch {
	case j >= len(r.fields):
		return nil, xlsx.Plain
	case r.kinds == nil:
		return r.fields[j], xlsx.Plain
	default:
		return r.fields[j], r.kinds[j]
	}
}

// reach returns the number of fields up to the last that is not empty.
func (r record) reach() int {
	n := len(r.fields)
	for n > 0 && len(r.fields[n-1]) == 0 {
		n--
	}
	return n
}

// countFilled counts the fields that are not empty.
func countFilled(fields [][]byte) (n int) {
	for _, f := range fields {
		if len(f) > 0 {
			n++
		}
	}
	return n
}

// A source yields the records of a text file or a sheet, and then io.EOF.
type source interface {
	// next returns a record that is valid until the next call.
	next() (record, error)
}

const (
	// previewRecords are enough records to tell a pattern from chance, and previewBytes bounds their total size.
	previewRecords = 100
	previewBytes   = 1 << 20
)

// A preview is a source whose first records with content can be looked at before they are read.
type preview struct {
	records []record
	// err is what ended the preview early, if anything did.
	err  error
	rest source
}

func newPreview(records source) *preview {
	p := &preview{rest: records}
	held := 0
	for range headerSearch + previewRecords {
		r, err := records.next()
		if err != nil {
			p.err = err
			break
		}
		if r.reach() == 0 {
			continue
		}
		r.kinds = slices.Clone(r.kinds)
		r.quoted = slices.Clone(r.quoted)
		r.fields = slices.Clone(r.fields)
		for j, field := range r.fields {
			r.fields[j] = bytes.Clone(field)
			held += len(field) + 1
		}
		p.records = append(p.records, r)
		if len(p.records) == previewRecords || held > previewBytes {
			break
		}
	}
	return p
}

func (p *preview) next() (record, error) {
	switch {
	case len(p.records) > 0:
		r := p.records[0]
		p.records = p.records[1:]
		return r, nil
	case p.err != nil:
		return record{}, p.err
	default:
		return p.rest.next()
	}
}
