package formula

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// factor evaluates n as a categorical column, which shares no memory with the table.
func (e *evaluator) factor(n *node) (*table.Column, error) {
	c, err := e.factorArgument(n)
	if err != nil {
		return nil, err
	}
	return e.asFactor(n, c)
}

// asFactor converts c, the values of n, to a categorical column that shares no memory with c.
func (e *evaluator) asFactor(n *node, c *table.Column) (*table.Column, error) {
	switch c.Kind {
	case table.Numeric:
		return numbersAsFactor(n, c.Values, e.maxLevels)
	case table.Logical:
		return &table.Column{Kind: table.Text, Values: slices.Clone(c.Values), Levels: logicalLevels}, nil
	default:
		return &table.Column{Kind: table.Text, Values: slices.Clone(c.Values), Levels: c.Levels}, nil
	}
}

// factorArgument is evaluate, but ignores a text column's Problem.
// A user who asks for a factor has settled any doubt over whether the column is categorical.
func (e *evaluator) factorArgument(n *node) (*table.Column, error) {
	if n.kind == nameNode {
		if c := e.table.Column(n.text); c != nil && c.Kind == table.Text {
			return c, nil
		}
	}
	return e.evaluate(n)
}

// numbersAsFactor makes a level of each distinct value of n, in rising order. As in R, values that print alike are one level.
func numbersAsFactor(n *node, values []float64, maxLevels int) (*table.Column, error) {
	distinct := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	slices.Sort(distinct)
	distinct = slices.Compact(distinct)
	if len(distinct) > maxLevels {
		return nil, fmt.Errorf("factor(%.80s) has %d levels, more than the limit of %d", n, len(distinct), maxLevels)
	}
	out := &table.Column{Kind: table.Text, Values: slices.Clone(values)}
	levelOf := make([]float64, len(distinct))
	for i, v := range distinct {
		if label := levelLabel(v); i == 0 || label != out.Levels[len(out.Levels)-1] {
			out.Levels = append(out.Levels, label)
		}
		levelOf[i] = float64(len(out.Levels) - 1)
	}
	for row, v := range values {
		if i, found := slices.BinarySearch(distinct, v); found { // a missing value is not found, and stays missing
			out.Values[row] = levelOf[i]
		}
	}
	return out, nil
}

// levelLabel is formatNumber, but does not round a long whole number, which is likely to be an ID.
func levelLabel(v float64) string {
	label := formatNumber(v)
	if rounded, _ := strconv.ParseFloat(label, 64); rounded != v && math.Abs(v) >= math.Pow10(significantDigits) {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return label
}

// settleLevels gives a categorical variable the levels that the model uses. Only a numeric variable is left without levels.
func (d *Design) settleLevels(v *table.Column, learning bool) error {
	switch {
	case v.Kind == table.Logical:
		v.Levels = logicalLevels
	case v.Kind == table.Text && learning:
		dropUnusedLevels(v)
		d.warnOfLookalikes(v)
		d.Learned.Factors = append(d.Learned.Factors, Factor{Variable: v.Name, Levels: v.Levels})
	case v.Kind == table.Text:
		return d.imposeLevels(v)
	}
	return nil
}

// dropUnusedLevels removes the levels that no row has, as lm and glm do.
func dropUnusedLevels(v *table.Column) {
	present := make([]bool, len(v.Levels))
	for _, value := range v.Values {
		if !math.IsNaN(value) {
			present[int(value)] = true
		}
	}
	var levels []string
	renumbered := make([]float64, len(v.Levels))
	for old, level := range v.Levels {
		if present[old] {
			renumbered[old] = float64(len(levels))
			levels = append(levels, level)
		}
	}
	recode(v.Values, renumbered)
	v.Levels = levels
}

// warnOfLookalikes warns of two levels that are probably one category, typed in two ways. Like R, it keeps both levels.
func (d *Design) warnOfLookalikes(v *table.Column) {
	seen := map[string]string{}
	for _, level := range v.Levels {
		plain := plainSpelling(level)
		if other, twice := seen[plain]; twice {
			d.Warnf("%s has both the levels %.40q and %.40q. If they mean the same, correct the file.", v.Name, other, level)
			return
		}
		seen[plain] = level
	}
}

// plainSpelling evens out case, spacing, variant forms of characters and a final full stop.
func plainSpelling(level string) string {
	words := strings.Fields(norm.NFKC.String(level))
	plain := strings.ToLower(strings.Join(words, " "))
	return strings.TrimRightFunc(plain, func(r rune) bool { return r == '.' || unicode.IsControl(r) })
}
