package formula

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"golang.org/x/text/unicode/norm"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// WithWeights returns the formula with a column of frequency weights, or without weights if the name is empty.
// The column is left out of ".". scale(), poly() and ns() learn what they would if each row were repeated as many times as its weight.
// The caller must check the weights' values.
func (f *Formula) WithWeights(column string) *Formula {
	weighted := *f
	weighted.weights = norm.NFC.String(column)
	return &weighted
}

// readWeights returns a copy of the column of weights. From then on, e weights the rows when it learns scales, polynomials and knots.
func (e *evaluator) readWeights(name string) (*table.Column, error) {
	c, err := e.column(name)
	switch {
	case err != nil:
		return nil, err
	case c.Problem != nil:
		return nil, fmt.Errorf("the weights: %w", c.Problem)
	case c.Kind == table.Text:
		return nil, fmt.Errorf("the weights must be numbers, but column %.80q holds text such as %.40q", name, c.Levels[:min(1, len(c.Levels))])
	}
	e.weights = c.Values
	return &table.Column{Name: name, Values: slices.Clone(c.Values)}, nil
}

// weight returns how many times a row counts when its value is v.
// It is 0 if v is missing, or if the row's weight is not a valid frequency.
func (e *evaluator) weight(row int, v float64) float64 {
	switch {
	case math.IsNaN(v):
		return 0
	case e.weights == nil:
		return 1
	case vec.Finite(e.weights[row]):
		return max(0, e.weights[row])
	default:
		return 0
	}
}

// whereWeighted returns the words that restrict a message to the rows of positive weight, or "" if there are no weights.
func (e *evaluator) whereWeighted() string {
	if e.weights == nil {
		return ""
	}
	return " in the rows of positive weight"
}

// moments returns the total weight Σw, the weighted mean m = Σwx / Σw and the sum of squares Σw(x - m)², by Welford's method.
func (e *evaluator) moments(values []float64) (count, mean, squares float64) {
	for row, v := range values {
		if w := e.weight(row, v); w > 0 {
			count += w
			deviation := v - mean
			mean += w * deviation / count
			squares += w * deviation * (v - mean)
		}
	}
	return count, mean, squares
}

// A frequency is a value, and how many times it occurs.
type frequency struct{ value, count float64 }

// frequencies returns the distinct values that have positive weight, in rising order, each with its total weight.
func (e *evaluator) frequencies(values []float64) []frequency {
	all := make([]frequency, 0, len(values))
	for row, v := range values {
		if w := e.weight(row, v); w > 0 {
			all = append(all, frequency{value: v, count: w})
		}
	}
	slices.SortFunc(all, func(a, b frequency) int { return cmp.Compare(a.value, b.value) })
	distinct := all[:0]
	for _, f := range all {
		if last := len(distinct) - 1; last >= 0 && distinct[last].value == f.value {
			distinct[last].count += f.count
		} else {
			distinct = append(distinct, f)
		}
	}
	return distinct
}

// quantiles returns the values that cut a sample into equal parts.
// They are R's default quantiles, Hyndman and Fan's type 7, of the sample with each value repeated as many times as its count.
// The sample must not be empty.
func quantiles(sample []frequency, parts int) (cuts []float64) {
	upTo := make([]float64, len(sample))
	total := 0.0
	for i, f := range sample {
		total += f.count
		upTo[i] = total
	}
	valueAt := func(position float64) float64 {
		return sample[sort.Search(len(sample)-1, func(i int) bool { return upTo[i] > position })].value
	}
	for i := 1; i < parts; i++ {
		position, fraction := math.Modf((total - 1) * float64(i) / float64(parts))
		below, above := valueAt(position), valueAt(position+1)
		cuts = append(cuts, below+fraction*(above-below))
	}
	return cuts
}
