package table

import (
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/maltgrid/maltgrid/internal/data/text"
)

// headerSearch is how many records from the top may be the header.
const headerSearch = 200

// indexNames are what R, pandas and readr call the row labels that they write first.
var indexNames = []string{"", "Unnamed: 0", "...1"}

// A header is a record that may name the columns. The zero value means that no header was found.
type header struct {
	names   []string
	line    int
	width   int // fields up to the last that has a name
	filled  int // fields that have a name, and the row labels' if only that has none
	matches int // needed names that it holds
	titles  int // records with content above it
}

// label returns a name or a level as composed UTF-8, so that texts that look the same are equal.
func label(field []byte) string { return norm.NFC.String(text.String(field)) }

// findHeader returns the record that has the most needed names. A tie goes to the record with the most names, and then to the first.
func findHeader(records source, needed []string) (best header) {
	wanted := make(map[string]bool, len(needed))
	for _, name := range needed {
		wanted[name] = true
	}
	titles := 0
	for range headerSearch {
		r, err := records.next()
		if err != nil {
			break // a fault that matters is met again when the rows are read
		}
		if countFilled(r.fields) == 0 {
			continue
		}
		candidate := asHeader(r.fields, wanted)
		candidate.line = r.line
		candidate.titles = titles
		if candidate.beats(best) {
			best = candidate
		}
		titles++
	}
	return best
}

// asHeader reads the names in a record that has some content.
func asHeader(fields [][]byte, wanted map[string]bool) header {
	h := header{filled: countFilled(fields)}
	for j, field := range fields {
		name := label(field)
		if wanted[name] && !slices.Contains(h.names, name) {
			h.matches++
		}
		h.names = append(h.names, name)
		if len(field) > 0 {
			h.width = j + 1
		}
	}
	// Row labels have no name, and without this any full row below would count one field more.
	if h.names[0] == "" && h.filled == h.width-1 {
		h.filled++
	}
	return h
}

func (h header) found() bool { return h.line > 0 }

func (h header) beats(other header) bool {
	if h.matches != other.matches {
		return h.matches > other.matches
	}
	return h.filled > other.filled
}

// skipPast reads records up to and including the header.
func skipPast(h header, records source) error {
	for {
		r, err := records.next()
		if err != nil || r.line >= h.line {
			return err
		}
	}
}

// repeatedBy reports whether a record is the header again, as where files have been joined.
func (h header) repeatedBy(fields [][]byte) bool {
	if len(fields) < h.width {
		return false
	}
	for j, name := range h.names[:h.width] {
		if string(fields[j]) != name {
			return false
		}
	}
	// In a table of one column, a value may happen to equal the column's name.
	return h.width > 1
}
