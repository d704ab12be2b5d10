package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/maltgrid/maltgrid/internal/support/heap"
)

// build returns the column under the file's decimal mark. It must follow parseDistinct.
func (b *builder) build(t *Table, mark byte) *Column {
	c := &Column{Name: b.name, Problem: b.problem(t, mark)}
	switch {
	case !b.coding():
		b.buildNumbers(c, t, b.joinChunks())
	case b.isKnownAs(Text) && b.uncomputed == nil:
		b.buildLabels(c, t, func(code int) bool {
			return !b.hasText() && b.missingAmongNumbers(code) && !slices.Contains(b.known.Levels, b.distinct[code].text)
		})
		c.Problem = nil
	case b.isKnownAs(Numeric) && b.hasText() && b.uncomputed == nil:
		if b.asGroup {
			b.buildGroupLabels(c, t)
		} else {
			b.buildNumbers(c, t, b.decode(b.numberOf))
		}
		stray := b.seen[notANumber]
		c.Problem = fmt.Errorf("%s, column %.80q: %.40q is not a number, as that column's values were in the fit: "+
			"correct it, or name it with --na if it means missing", t.Where(stray.row), b.name, stray.text)
	case c.Problem != nil && b.quotedAsText():
		b.buildQuotedText(c, t)
	case b.hasText() || b.fewDates():
		b.buildCategories(c, t)
	case b.asFactor && (c.Problem != nil || b.seen[longWhole] != nil || b.seen.firstDate() != nil):
		// As numbers, these cells would be refused, rounded or renamed.
		b.buildLabels(c, t, b.missingAmongNumbers)
		c.Problem = cmp.Or(c.Problem, fmt.Errorf("column %.80q is used as categories, so it cannot also be used as a number", b.name))
	case b.storedAsText(t) && !b.isKnownAs(Numeric) && (b.seen[zeroPadded] != nil || b.seen[longWhole] != nil || b.sameNumbers() != nil):
		b.buildLabels(c, t, b.missingAmongNumbers)
		c.Problem = nil
		c.Notef("Took column %.80q as categories, as the workbook holds its codes as text.", b.name)
	default:
		b.buildNumbers(c, t, b.decode(b.numberOf))
	}
	if b.uncomputed != nil {
		// Even factor() must not take a formula for a label.
		c.Kind = Numeric
	}
	// Freeing the cells column by column keeps a large table from being in memory twice.
	b.chunks = nil
	b.codes = nil
	return c
}

// buildGroupLabels makes a text column of a grouping factor that held numbers in the fit, and here also holds the labels of new groups.
// The numbers are written with a point and no separators, so that they can be matched with the fitted levels.
func (b *builder) buildGroupLabels(c *Column, t *Table) {
	for code, e := range b.distinct {
		if v, spelt := b.parseNumber([]byte(e.text), e.kind); spelt != notANumber && !b.missingAmongNumbers(code) {
			b.distinct[code].text = strconv.FormatFloat(v, 'f', -1, 64)
		}
	}
	b.buildLabels(c, t, b.missingAmongNumbers)
}

func (b *builder) joinChunks() []float64 {
	rows := 0
	for _, chunk := range b.chunks {
		rows += len(chunk)
	}
	values := heap.Make[float64](rows)[:0]
	for _, chunk := range b.chunks {
		values = append(values, chunk...)
	}
	return values
}

// fewDates reports whether the column holds so few distinct dates that they stand for occasions, such as before and after.
func (b *builder) fewDates() bool {
	return b.dates() > 0 && b.dates() < fewestDecorated && b.seen.firstNumber() == nil && !b.isKnownAs(Numeric)
}

// storedAsText reports whether the column's cells look like numbers, and a workbook stores all of them as text.
func (b *builder) storedAsText(t *Table) bool {
	return t.fromSheet && b.numberCells == 0 && b.seen.firstNumber() != nil
}

// sameNumbers returns two cells that are spelt differently and are the same number, or nil.
func (b *builder) sameNumbers() []string {
	first := map[float64]string{}
	for code, v := range b.numberOf {
		if other, twice := first[v]; twice {
			return []string{other, b.distinct[code].text}
		}
		first[v] = b.distinct[code].text
	}
	return nil
}

func (b *builder) buildNumbers(c *Column, t *Table, values []float64) {
	c.Values = values
	c.MissingAs = slices.Concat(b.missingAs, b.missingIfNumeric)
	switch {
	case c.Problem != nil:
	case b.seen.firstDate() != nil:
		b.finishDates(c)
	case b.asFactor:
		if same := b.sameNumbers(); same != nil {
			c.Warnf("in column %.80q, %.40q and %.40q are the same number, and so one level. "+
				"If they are different codes, put a letter before each.", b.name, same[0], same[1])
		}
	case b.seen[zeroPadded] != nil:
		c.Warnf("column %.80q is read as a number, though %.40q looks like a code. If it holds categories, %s.",
			b.name, b.seen[zeroPadded].text, writeFactor)
	case b.storedAsText(t):
		c.Warnf("column %.80q is read as a number, though the workbook holds it as text. If it holds categories, %s.", b.name, writeFactor)
	}
}

const writeFactor = "put it in factor()"

// finishDates corrects the dates that were read day first before the column showed that it has the month first.
func (b *builder) finishDates(c *Column) {
	if b.seen[duration] != nil {
		c.Notef("Read the times in column %.80q as numbers of days.", b.name)
		return
	}
	order := ""
	switch {
	case b.seen[dayFirstDate] != nil:
		order = fmt.Sprintf(" The day comes first, as %.40q shows.", b.seen[dayFirstDate].text)
	case b.seen[monthFirstDate] != nil:
		order = fmt.Sprintf(" The month comes first, as %.40q shows.", b.seen[monthFirstDate].text)
		for row, days := range c.Values {
			if isPresent(days) {
				c.Values[row] = monthFirst(days)
			}
		}
	}
	c.Notef("Read the dates in column %.80q as days since 1970-01-01.%s", b.name, order)
	if first := b.seen[plainDate]; first != nil && shortYear.MatchString(first.text) {
		dates := slices.DeleteFunc(slices.Clone(c.Values), math.IsNaN)
		from, to := timeOf(slices.Min(dates)).Year(), timeOf(slices.Max(dates)).Year()
		c.Warnf("column %.80q gives years in two digits, which are read as %d to %d. If the century is wrong, write them in four.",
			b.name, from, to)
	}
}

// buildCategories makes c a logical column if it can, and otherwise a text column.
func (b *builder) buildCategories(c *Column, t *Table) {
	if truthOf, ok := b.asLogicals(); ok {
		c.Kind = Logical
		c.Values = b.decode(truthOf)
		c.MissingAs = slices.Concat(b.missingAs, b.missingIfNumeric)
		return
	}
	isMissing := func(int) bool { return false }
	if !b.hasText() {
		isMissing = b.missingAmongNumbers
	}
	b.buildLabels(c, t, isMissing)
	if doubtful := doubtfulTokens(c); len(doubtful) > 0 && !b.rules.missing.given {
		keep := "--na NA"
		if slices.Contains(doubtful, "NA") {
			keep = "--na ''"
		}
		c.Warnf("column %.80q holds text, and %s in it is taken as missing, so those rows are dropped. To keep them, give %s.",
			b.name, quoteEach(doubtful), keep)
	}
}

func quoteEach(tokens []string) string {
	quoted := make([]string, len(tokens))
	for i, token := range tokens {
		quoted[i] = fmt.Sprintf("%q", token)
	}
	return strings.Join(quoted, " or ")
}

func (b *builder) missingAmongNumbers(code int) bool { return !isPresent(b.numberOf[code]) }

// asLogicals returns 1, 0 or NaN for each distinct cell, if every cell is true, false or missing.
func (b *builder) asLogicals() (values []float64, ok bool) {
	values = make([]float64, len(b.distinct))
	for code, e := range b.distinct {
		switch strings.ToUpper(e.text) {
		case "TRUE", "T":
			values[code] = 1
		case "FALSE", "F":
			values[code] = 0
		default:
			if !b.missingAmongNumbers(code) {
				return nil, false
			}
			values[code] = math.NaN()
		}
	}
	return values, true
}

// buildLabels makes c a text column. Cells that differ only in their encoding share a level.
func (b *builder) buildLabels(c *Column, t *Table, isMissing func(code int) bool) {
	c.Kind = Text
	c.MissingAs = b.missingAs
	labels := b.labels()
	for code := range labels {
		if isMissing(code) {
			c.MissingAs = append(c.MissingAs, labels[code])
		} else {
			c.Levels = append(c.Levels, labels[code])
		}
	}
	slices.SortFunc(c.Levels, levelOrder(c.Levels))
	c.Levels = slices.Compact(c.Levels)

	levelOf := make([]float64, len(labels))
	for code, level := range PositionsIn(c.Levels, labels) {
		levelOf[code] = float64(level)
		if isMissing(code) {
			levelOf[code] = math.NaN()
		}
	}
	c.Values = b.decode(levelOf)
	b.remarkOnEncoding(c, t, labels)
}

// levelOrder returns the order in which R sorts levels: alphabetical as in an English locale, or numerical if they are whole numbers.
func levelOrder(levels []string) func(a, b string) int {
	notWhole := func(level string) bool { return strings.Trim(level, "0123456789") != "" }
	var options []collate.Option
	if !slices.ContainsFunc(levels, notWhole) {
		options = append(options, collate.Numeric)
	}
	english := collate.New(language.English, options...)
	return func(a, b string) int { return cmp.Or(english.CompareString(a, b), strings.Compare(a, b)) }
}
