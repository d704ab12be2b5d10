package table

import (
	"fmt"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/maltgrid/maltgrid/internal/data/text"
)

// headerSearch is how many records from the top may be the header.
const headerSearch = 200

// indexNames are what R, pandas and readr call the row labels that they write first.
var indexNames = []string{"", "Unnamed: 0", "...1"}

// A header is the record that names the columns.
type header struct {
	names []string
	line  int
	// named is the number of fields up to the last that has a name.
	named int
	// matches counts needed names, and titles the records with content above it.
	matches, filled, titles int
}

func label(field []byte) string { return norm.NFC.String(text.String(field)) }

// findHeader returns the first record with the most needed names and, among those, the most names.
func findHeader(rows source, needed []string) (best header) {
	wanted := make(map[string]bool, len(needed))
	for _, name := range needed {
		wanted[name] = true
	}
	for titles, tries := 0, 0; tries < headerSearch; tries++ {
		fields, line, err := rows.next()
		if err != nil {
			break
		}
		h := header{line: line, filled: filled(fields), titles: titles}
		if h.filled == 0 {
			continue
		}
		titles++
		for j, field := range fields {
			h.names = append(h.names, label(field))
			if len(field) > 0 {
				h.named = j + 1
			}
			if wanted[h.names[j]] && !slices.Contains(h.names[:j], h.names[j]) {
				h.matches++
			}
		}
		if h.names[0] == "" && h.filled == h.named-1 {
			h.filled++ // the index column
		}
		if h.beats(best) {
			best = h
		}
	}
	return best
}

func (h header) beats(other header) bool {
	return h.matches > other.matches || h.matches == other.matches && h.filled > other.filled
}

// skipTo reads rows up to and including the header.
func (h header) skipTo(rows source) error {
	for {
		if _, line, err := rows.next(); err != nil || line >= h.line {
			return err
		}
	}
}

func (h header) notes() []string {
	if h.titles == 0 {
		return nil
	}
	return []string{fmt.Sprintf("Took line %d as the header and skipped the text above it.", h.line)}
}

// builders returns a builder for each column to keep and nil for the others, and sets t.Names.
func (h header) builders(t *Table, options Options) ([]*builder, error) {
	if h.named > MaxColumns {
		return nil, fmt.Errorf("%d columns are more than the limit of %d", h.named, MaxColumns)
	}
	builders, positions := make([]*builder, h.named), map[string]int{}
	for j, name := range h.names[:h.named] {
		needed := slices.Contains(options.Needed, name)
		if j == 0 && !needed && slices.Contains(indexNames, name) {
			t.Notes = append(t.Notes, "Skipped the unnamed first column, which holds row labels.")
			continue
		}
		if name != "" {
			if first, twice := positions[name]; twice {
				return nil, fmt.Errorf("line %d: duplicate name: columns %d and %d are both called %.80q", h.line, first+1, j+1, name)
			}
			positions[name], t.Names = j, append(t.Names, name)
		}
		if needed || options.All {
			builders[j] = &builder{name: name, position: j, decimal: options.Decimal, codeOf: map[string]uint16{}}
		}
	}
	return builders, nil
}
