package table

import (
	"bytes"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/text"
)

// This file finds the rows that sum up others. Fitted as an observation, one such row outweighs all the rest.

// These are the words that label a row of totals, in the languages in which spreadsheets most often have them.
var (
	totalWords   = []string{"total", "totals", "subtotal", "sum", "all", "overall", "gesamt", "summe", "somme", "totale", "totaal"}
	summaryWords = []string{"mean", "average", "avg", "median", "sd", "stdev", "min", "max", "count", "mittelwert", "moyenne"}
)

const (
	// longestLabel bounds the length of a row's label, such as "Total for the north-west region".
	longestLabel = 40
	// mostLabelled bounds the labelled rows that are examined. A word that occurs in more rows is a factor's level.
	mostLabelled = 1000
	// sumTolerance allows for a total of unrounded values beside rounded ones.
	sumTolerance = 0.005
	// fewestSummed is how many rows must add up to a row without a label before that is taken for more than chance.
	fewestSummed = 4
)

// A labelledRow is a row that has, in any of its fields, a label that begins or ends with one of the words for a total.
type labelledRow struct {
	row     int
	label   string
	isTotal bool
}

type labelledRows []labelledRow

// add records a row if it has such a label. It sees every row of a file, so it must be quick for rows that have none.
func (l *labelledRows) add(row int, fields [][]byte) {
	for _, field := range fields {
		if len(field) < 2 || len(field) > longestLabel || endsInDigit(field) && isDigitOrSign(field[0]) || len(*l) == mostLabelled {
			continue
		}
		if isTotal := hasOuterWord(field, totalWords); isTotal || hasOuterWord(field, summaryWords) {
			*l = append(*l, labelledRow{row: row, label: text.String(field), isTotal: isTotal})
			return
		}
	}
}

func endsInDigit(field []byte) bool { return isDigit(field[len(field)-1]) }
func isDigitOrSign(b byte) bool     { return isDigit(b) || b == '-' }

// hasOuterWord reports whether a label's first or last word is among the given words, in any letter case.
func hasOuterWord(label []byte, words []string) bool {
	label = bytes.Trim(label, "():*.")
	first, _, _ := bytes.Cut(label, []byte(" "))
	last := label[bytes.LastIndexByte(label, ' ')+1:]
	for _, word := range words {
		if len(first) == len(word) && bytes.EqualFold(first, []byte(word)) || len(last) == len(word) && bytes.EqualFold(last, []byte(word)) {
			return true
		}
	}
	return false
}

// footer returns the rows at the end of the table that each have a label of their own.
func (l labelledRows) footer(rows int) labelledRows {
	start := len(l)
	for start > 0 && l[start-1].row == rows-1-(len(l)-start) && l.count(l[start-1].label) == 1 {
		start--
	}
	return l[start:]
}

func (l labelledRows) count(label string) (n int) {
	for _, r := range l {
		if r.label == label {
			n++
		}
	}
	return n
}

// A span is the rows from start up to end, less any that are labelled.
type span struct {
	start, end int
	labelled   labelledRows
}

// addsUpTo counts the numeric columns in which a row has a value other than 0, and the columns in which that value is the span's sum.
func (t *Table) addsUpTo(row int, s span) (present, sums int) {
	for _, c := range t.Columns {
		value := c.Values[row]
		if c.Kind != Numeric || c.Problem != nil || !isPresent(value) || value == 0 {
			continue
		}
		present++
		sum, terms := s.sum(c.Values)
		// A single term does not count as a sum, or every pair of equal counts would look like a total.
		if terms >= 2 && math.Abs(value-sum) <= sumTolerance*math.Abs(value) {
			sums++
		}
	}
	return present, sums
}

// sum adds up the span's values, and counts the values other than 0.
func (s span) sum(values []float64) (sum float64, terms int) {
	labelled := s.labelled
	for row := s.start; row < s.end; row++ {
		for len(labelled) > 0 && labelled[0].row < row {
			labelled = labelled[1:]
		}
		if v := values[row]; isPresent(v) && v != 0 && (len(labelled) == 0 || labelled[0].row != row) {
			sum += v
			terms++
		}
	}
	return sum, terms
}

const removeIt = "It is fitted as an observation, so remove it if it is not one."

// findTotals skips a row at the foot that is labelled as the total and equals the total.
// It warns of any other row that may be a sum of rows.
func (t *Table) findTotals(labelled labelledRows) {
	footer := labelled.footer(t.Rows)
	body := labelled[:len(labelled)-len(footer)]
	totals := slices.DeleteFunc(slices.Clone(body), func(r labelledRow) bool { return !r.isTotal })
	subtotals := t.findSubtotals(totals, t.Rows-len(footer))
	observations := span{end: t.Rows - len(footer), labelled: subtotals}

	for _, r := range footer {
		present, sums := t.addsUpTo(r.row, observations)
		if r.isTotal && sums > 0 && sums == present {
			t.skip(r.row)
			t.Warnf("%s is labelled %.40q and holds the totals of the other rows, so it is left out.", t.Where(r.row), r.label)
		} else if observations.end >= fewestSummed {
			t.Warnf("%s is labelled %.40q, as if it summed up the other rows. %s", t.Where(r.row), r.label, removeIt)
		}
	}
	if len(subtotals) > 0 {
		t.Warnf("%s is labelled %.40q and holds the totals of other rows (there are %d like it). "+
			"Such rows are fitted as observations, so remove them.", t.Where(subtotals[0].row), subtotals[0].label, len(subtotals))
	}
	if len(footer) == 0 && len(subtotals) == 0 && t.Rows > fewestSummed {
		t.warnIfUnlabelledTotal(t.Rows-1, span{end: t.Rows - 1})
		t.warnIfUnlabelledTotal(0, span{start: 1, end: t.Rows})
	}
}

// findSubtotals returns the labelled rows that sum the rows since the previous labelled row, or up to the next.
// Where a level is merely called "total", a few of its rows are such sums by chance.
// So it returns no rows unless most labelled rows are sums.
func (t *Table) findSubtotals(labelled labelledRows, end int) (subtotals labelledRows) {
	for i, r := range labelled {
		above, below := span{end: r.row}, span{start: r.row + 1, end: end}
		if i > 0 {
			above.start = labelled[i-1].row + 1
		}
		if i+1 < len(labelled) {
			below.end = labelled[i+1].row
		}
		_, sumsAbove := t.addsUpTo(r.row, above)
		_, sumsBelow := t.addsUpTo(r.row, below)
		if sumsAbove+sumsBelow > 0 {
			subtotals = append(subtotals, r)
		}
	}
	if 2*len(subtotals) <= len(labelled) {
		return nil
	}
	return subtotals
}

func (t *Table) warnIfUnlabelledTotal(row int, others span) {
	present, sums := t.addsUpTo(row, others)
	// In a single column of small whole numbers or of both signs, one value is often the sum of the rest.
	if 2*sums > present && sums > 1 || sums > 0 && t.isOutlier(row) {
		t.Warnf("%s holds the totals of the other rows. %s", t.Where(row), removeIt)
	}
}

// isOutlier reports whether in some numeric column a row's value is at least twice the size of any other.
func (t *Table) isOutlier(row int) bool {
	return slices.ContainsFunc(t.Columns, func(c *Column) bool {
		half := math.Abs(c.Values[row]) / 2
		rival := func(v float64) bool { return math.Abs(v) > half }
		return c.Kind == Numeric && half > 0 && !slices.ContainsFunc(c.Values[:row], rival) && !slices.ContainsFunc(c.Values[row+1:], rival)
	})
}

func (t *Table) skip(row int) {
	t.Skipped = append(t.Skipped, row)
	for _, c := range t.Columns {
		c.Values[row] = math.NaN()
	}
}
