package family

import (
	"fmt"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// A Response is the left side of a formula, in the rows that are fitted.
type Response struct {
	*table.Column
	// Where names a row's place in the file, for a message.
	Where func(row int) string
}

// requireNumbers refuses text. TRUE and FALSE count as 1 and 0.
func (r Response) requireNumbers(family string) error {
	if r.Kind == table.Text {
		return fmt.Errorf("the %s family needs a numeric response, but %.80s holds text such as %.40q", family, r.Name, r.Levels[0])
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
