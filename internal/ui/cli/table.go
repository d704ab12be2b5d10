package cli

import (
	"slices"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// usualWidth is what a table must fit, unless the terminal is known to be wider.
const usualWidth = 80

// wordColumns are the headers of the columns that are aligned left. All others hold numbers, and are aligned right.
var wordColumns = []string{
	"parameter", "sampler", "metric", "verdict", "settings", "state", "command", "model", "model check",
	"started", "worker", "vectors", "runs", "",
}

// A column holds the entries of one column of a table, with its header first.
type column struct {
	cells []string
	width int
	// A column of words may be narrowed, as far as the length of its header.
	words bool
	least int
}

func columnsOf(t shown.Table) (columns []column) {
	for j, header := range t.Header {
		c := column{cells: []string{printable(header)}, words: slices.Contains(wordColumns, header), least: len(header)}
		for _, row := range t.Rows {
			c.cells = append(c.cells, printable(row[j]))
		}
		c.width = widest(c.cells)
		if c.width > 0 {
			columns = append(columns, c)
		}
	}
	return columns
}

func totalWidth(columns []column, gap int) int {
	total := -gap
	for _, c := range columns {
		total += gap + c.width
	}
	return total
}

// table writes a table within the page's width, and never cuts a cell short.
// It first closes the gaps and stacks the headers, then gives long words
// a line of their own, and at last goes on with the other columns below, as R does.
func (p *page) table(t shown.Table) {
	const wideGap, narrowGap = 2, 1
	columns, width := columnsOf(t), max(p.width, usualWidth)
	if totalWidth(columns, wideGap) <= width {
		p.lines(columns, wideGap)
		return
	}
	if totalWidth(columns, narrowGap) > width {
		stackHeaders(columns)
	}
	for len(columns) > 1 {
		var part []column
		for count := len(columns); count > 1 && (part == nil || totalWidth(part, narrowGap) > width); count-- {
			part = slices.Clone(columns[:count])
			narrow(part, totalWidth(part, narrowGap)-width)
		}
		p.lines(part, narrowGap)
		columns = slices.Delete(columns, 1, len(part))
		if len(columns) > 1 {
			p.gap()
		}
	}
}

// stackHeaders puts headers of two words, such as ESS bulk, on two lines where that makes a column of numbers narrower.
func stackHeaders(columns []column) {
	tops := make([]string, len(columns))
	for j, c := range columns {
		if top, bottom, twoWords := strings.Cut(c.cells[0], " "); twoWords && !c.words {
			tops[j], c.cells[0] = top, bottom
		}
	}
	if strings.Join(tops, "") == "" {
		return
	}
	for j, top := range tops {
		c := &columns[j]
		c.cells = slices.Insert(c.cells, 0, top)
		c.width = widest(c.cells)
	}
}

func widest(cells []string) (width int) {
	for _, cell := range cells {
		width = max(width, uniseg.StringWidth(cell))
	}
	return width
}

// narrow takes some width from the columns of words, the widest first.
func narrow(columns []column, excess int) {
	for excess > 0 {
		var chosen *column
		for j, c := range columns {
			if c.words && c.width > c.least && (chosen == nil || c.width > chosen.width) {
				chosen = &columns[j]
			}
		}
		if chosen == nil {
			return
		}
		taken := min(excess, chosen.width-chosen.least)
		chosen.width -= taken
		excess -= taken
	}
}

// lines writes each row. The rest of a row goes on below a cell that is wider than its column, and in its own place.
func (p *page) lines(columns []column, gap int) {
	const indent = 4
	width := max(p.width, usualWidth)
	for row := range columns[0].cells {
		line, used, start := "", 0, 0
		for _, c := range columns {
			cell, size, at := c.cells[row], uniseg.StringWidth(c.cells[row]), start
			start += c.width + gap
			if !c.words {
				at += c.width - size
			}
			if size > 0 && used > 0 && (at <= used || at+size > width) {
				p.wrapped(line, indent)
				line, used = "", 0
			}
			if at+size > width {
				at = min(at, indent)
			}
			if size > 0 {
				line, used = line+strings.Repeat(" ", at-used)+cell, at+size
			}
		}
		p.wrapped(line, indent)
	}
}

// wrapped writes a line, and breaks it at spaces if it is wider than the page.
func (p *page) wrapped(line string, indent int) {
	width := max(p.width, usualWidth)
	for uniseg.StringWidth(line) > width {
		cut := 0
		for i, r := range line {
			if r != ' ' || i <= indent {
				continue
			}
			if cut > 0 && uniseg.StringWidth(line[:i]) > width {
				break
			}
			cut = i
		}
		if cut == 0 {
			break
		}
		p.linef("%s", line[:cut])
		line = strings.Repeat(" ", indent) + strings.TrimLeft(line[cut:], " ")
	}
	p.linef("%s", line)
}
