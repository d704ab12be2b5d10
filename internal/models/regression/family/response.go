package family

import (
	"fmt"
	"math"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// ResponseOf returns the response of a design.
func ResponseOf(d *formula.Design) Response {
	r := Response{Column: d.Response, Failures: d.Failures, Order: d.ResponseOrder, Where: d.Where}
	if d.Weights != nil {
		r.Weights = d.Weights.Values
	}
	return r
}

// A Response is the left side of a formula, in the rows that are fitted.
type Response struct {
	*table.Column
	// Failures is not nil if the response is cbind(successes, failures).
	Failures *table.Column
	// Order holds all the response's levels from the lowest, if the user has listed them or they are numbers.
	Order []string
	// Weights holds the frequency of each row, or is nil.
	Weights []float64
	// Where names a row's place in the file, for a message.
	Where func(row int) string
}

// An Outcome is a response as a likelihood takes it.
type Outcome struct {
	Y []float64
	// Trials, if not nil, holds each row's number of trials. Y is then the share of successes, and the likelihood is that of one trial.
	Trials []float64
	// categories, if not nil, holds the labels of y = 0, 1 and so on.
	categories []string
	// Remarks say how the response was read.
	remark.Remarks
}

// numbers reads a response that must consist of valid numbers. If a number is not valid, the error gives the rule that it breaks.
func (r Response) numbers(family string, valid func(y float64) bool, rule string) (Outcome, error) {
	if err := r.requireNumbers(family); err != nil {
		return Outcome{}, err
	}
	return Outcome{Y: r.Values}, r.requireEach(valid, rule)
}

func isCount(y float64) bool { return y >= 0 && y == math.Trunc(y) }

const countRule = "counts must be whole and not negative"

// requireNumbers refuses text. TRUE and FALSE count as 1 and 0.
func (r Response) requireNumbers(family string) error {
	if r.Kind == table.Text {
		return fmt.Errorf("the %s family needs a numeric response, but %.80s holds text such as %.40q (%s)",
			family, r.Name, r.Levels[int(r.Values[0])], r.Where(0))
	}
	return nil
}

// requireEach refuses the first value that is not valid, naming its row and the rule that it breaks.
func (r Response) requireEach(valid func(y float64) bool, rule string) error {
	for row, y := range r.Values {
		if !valid(y) {
			return fmt.Errorf("%s: the response %.80s is %v, but %s", r.Where(row), r.Name, y, rule)
		}
	}
	return nil
}
