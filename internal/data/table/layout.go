package table

import (
	"bytes"
	"slices"
	"strconv"
)

// This file recognises what some programs put between the header and the data, or before each row.

// skipSurveyHeaders drops the rows in which Qualtrics gives each column's question, and then its ID.
func (t *Table) skipSurveyHeaders(p *preview) {
	const extraHeaders = 2
	isIDs := func(r record) bool {
		return slices.ContainsFunc(r.fields, func(field []byte) bool { return bytes.HasPrefix(field, []byte(`{"ImportId"`)) })
	}
	last := slices.IndexFunc(p.records[:min(len(p.records), extraHeaders)], isIDs)
	if last < 0 {
		return
	}
	t.Notef("Skipped the extra header rows that Qualtrics writes, up to line %d.", p.records[last].line)
	p.records = p.records[last+1:]
}

// hasRowNames reports whether each row begins with a name that the header has no field for, as R's write.table writes them.
func hasRowNames(h header, rows []record, delimiter byte) bool {
	if len(rows) == 0 || h.width != len(h.names) || h.names[0] == "" {
		return false
	}
	names := map[string]bool{}
	anyFull := false
	for _, r := range rows {
		if len(r.fields) != h.width+1 || len(r.fields[0]) == 0 || names[string(r.fields[0])] {
			return false
		}
		// Among commas, a bare number may be the first of a row that a decimal comma has made too long.
		if _, spelt := parseNumber(r.fields[0], unknownMark); delimiter == ',' && spelt != notANumber && !r.isQuoted(0) {
			return false
		}
		names[string(r.fields[0])] = true
		// Rows that all end in an empty field only have a delimiter too many.
		anyFull = anyFull || r.reach() == len(r.fields)
	}
	return anyFull || rows[0].isQuoted(0) && countsItsRows(h, rows)
}

// countsItsRows reports whether the rows have one field more than the header, and their first fields run 1, 2, 3.
func countsItsRows(h header, rows []record) bool {
	for i, r := range rows {
		if len(r.fields) != len(h.names)+1 || string(r.fields[0]) != strconv.Itoa(i+1) {
			return false
		}
	}
	return len(rows) > 1
}

// warnOfSecondHeader points out a first row that is unlike all the rest. In a column of numbers
// it would be an error, but where every column is text it would pass for an observation.
func (t *Table) warnOfSecondHeader() {
	// With fewer rows to a level, a level that occurs only once is no surprise.
	const rowsPerLevel = 4
	for _, c := range t.Columns {
		if c.Kind != Text || t.Rows < rowsPerLevel*len(c.Levels) || !isPresent(c.Values[0]) || slices.Contains(c.Values[1:], c.Values[0]) {
			return
		}
	}
	if len(t.Columns) > 0 {
		first := t.Columns[0]
		t.Warnf("%s looks like a second header: none of its values, such as %.40q, is in any other row. %s",
			t.Where(0), first.Levels[int(first.Values[0])], removeIt)
	}
}
