package table

import (
	"fmt"

	"github.com/maltgrid/maltgrid/internal/data/text"
)

// Short rows are unusual if fewAmong times as many rows write out their trailing empty fields as leave them off.
const fewAmong = 5

// A shape checks the lengths of the rows. Some programs leave off the empty fields that end a row, so a short row may
// be sound. But it may also have lost a field in its middle, which would put its later values in the wrong columns.
type shape struct {
	header header
	// exact allows no short row at all.
	exact bool
	// reaching counts the rows by the number of their fields up to the last that is not empty.
	reaching []int

	// padded counts the rows that write out a last field that is empty.
	shortRows, padded int
	// shortest is the first of the shortest rows.
	shortest struct {
		row, fields  int
		unterminated bool
		ragged       error
	}
}

func newShape(h header, exact bool) *shape {
	s := &shape{header: h, exact: exact, reaching: make([]int, h.width+1)}
	s.shortest.fields = h.width
	return s
}

// add takes the row that is about to be added to t.
func (s *shape) add(t *Table, r record) error {
	ragged := func() error {
		first, _ := r.cell(0)
		return fmt.Errorf("%w: %s has %d fields, but the header on line %d names %d; it begins %.40q",
			ErrRagged, t.Where(t.Rows), len(r.fields), s.header.line, s.header.width, text.String(first))
	}
	reach, short := r.reach(), len(r.fields) < s.header.width
	if reach > s.header.width || short && s.exact {
		return ragged()
	}
	s.reaching[reach]++
	if short {
		s.shortRows++
	} else if reach < s.header.width {
		s.padded++
	}
	if len(r.fields) < s.shortest.fields {
		s.shortest.row = t.Rows
		s.shortest.fields = len(r.fields)
		s.shortest.unterminated = r.unterminated
		s.shortest.ragged = ragged()
	}
	return nil
}

// judge decides, once all rows are read, whether the short rows can be trusted. lastIsKept says that the last column is used.
func (s *shape) judge(t *Table, lastIsKept bool) error {
	if s.shortRows == 0 {
		return nil
	}
	filled := 0 // rows that have something in the columns that were left off
	for _, rows := range s.reaching[s.shortest.fields+1:] {
		filled += rows
	}
	alone := s.shortRows == 1
	where := t.Where(s.shortest.row)
	switch {
	case alone && s.shortest.unterminated:
		return fmt.Errorf("%w, and the file ends within it", s.shortest.ragged)
	case 2*filled <= t.Rows && s.padded < fewAmong*s.shortRows:
		t.Notef("Took the fields that are left off the end of %s as empty (of such rows there are %d).", where, s.shortRows)
	case s.shortest.fields == s.header.width-1 && (!alone || !lastIsKept):
		t.Warnf("%s is one field short (of such rows there are %d), and is taken to lack the last, %.80q. "+
			"If it lacks another, its values are in the wrong columns.", where, s.shortRows, s.header.names[s.header.width-1])
	default:
		return s.shortest.ragged
	}
	return nil
}
