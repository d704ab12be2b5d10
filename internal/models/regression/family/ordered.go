package family

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// maxCategories is enough for a scale from 0 to 100. A response that has more is better taken as a number.
const maxCategories = 101

// readOrdered reads the responses of the ordinal family. Its categories are those that some row of any weight has.
func readOrdered(r Response) (Outcome, error) {
	if r.Kind == table.Text && r.Order == nil {
		return Outcome{}, errNoOrder(r)
	}
	var present []float64
	for row, value := range r.Values {
		k, known := slices.BinarySearch(present, value)
		if !known && (r.Weights == nil || r.Weights[row] > 0) {
			present = slices.Insert(present, k, value)
		}
		if len(present) > maxCategories {
			return Outcome{}, fmt.Errorf("%s: the response %.80s is %.40s, which is more different values than the limit of %d categories: "+
				"for a measurement, use --family linear", r.Where(row), r.Name, r.label(value), maxCategories)
		}
	}
	if len(present) < 2 {
		return Outcome{}, fmt.Errorf("the ordinal family needs two or more categories, and %.80s never varies", r.Name)
	}

	outcome := Outcome{Y: make([]float64, len(r.Values))}
	for row, value := range r.Values {
		k, _ := slices.BinarySearch(present, value)
		outcome.Y[row] = float64(k)
	}
	for _, value := range present {
		outcome.categories = append(outcome.categories, r.label(value))
	}
	outcome.Notef("The categories of the response are, in order, %s. A positive coefficient favours the later ones.",
		strings.Join(outcome.categories, " < "))
	absent := slices.DeleteFunc(slices.Clone(r.Order), func(level string) bool { return slices.Contains(outcome.categories, level) })
	if len(absent) > 0 {
		outcome.Warnf("no row has the response %.40q, so that is left out of the categories.", absent)
	}
	return outcome, nil
}

func (r Response) label(value float64) string {
	if r.Levels != nil {
		return r.Levels[int(value)]
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

func errNoOrder(r Response) error {
	const mostShown = 12
	var quoted []string
	for _, level := range r.Levels[:min(len(r.Levels), mostShown)] {
		quoted = append(quoted, fmt.Sprintf("%.40q", level))
	}
	return fmt.Errorf("the response %.80s is text, which has no order until you give one: "+
		"write ordered(COLUMN, levels = c(%s)), with those put from lowest to highest", r.Name, strings.Join(quoted, ", "))
}
