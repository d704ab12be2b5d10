package wire

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/support/stanname"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// maxPatterns is more than anyone lists, and bounds the work of trying each on every parameter.
const maxPatterns = 200

// A Selection says which parameters are recorded: those that match any of Keep, or all if it is empty, less those that match
// any of Omit. A pattern is a name, or that of a whole array, in which * stands for any text. It needs [ChosenParameters].
type Selection struct {
	Keep []string `json:"keep,omitempty"`
	Omit []string `json:"omit,omitempty"`
}

// IsZero reports whether the selection records every parameter.
func (s Selection) IsZero() bool { return len(s.Keep)+len(s.Omit) == 0 }

// Columns returns the indices of the names that are recorded. A pattern that matches nothing is an error.
func (s Selection) Columns(names []string) (columns []int, err error) {
	if len(s.Keep)+len(s.Omit) > maxPatterns {
		return nil, fmt.Errorf("--keep and --omit have more than the limit of %d names: use * for many at once", maxPatterns)
	}
	kept, err := matches("keep", s.Keep, names)
	if err != nil {
		return nil, err
	}
	omitted, err := matches("omit", s.Omit, names)
	if err != nil {
		return nil, err
	}
	for j := range names {
		if (kept[j] || len(s.Keep) == 0) && !omitted[j] {
			columns = append(columns, j)
		}
	}
	if len(columns) == 0 {
		return nil, errors.New("--omit leaves no parameter to store")
	}
	return columns, nil
}

// matches says of each name whether any of a flag's patterns matches it.
func matches(flag string, patterns, names []string) ([]bool, error) {
	matched := make([]bool, len(names))
	for _, pattern := range patterns {
		// What may follow is an array's index, or in Stan the slot of a tuple or the part of a complex number.
		body := strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, `.*`)
		expression, err := regexp.Compile(`(?s)^` + body + `(\[.*|:\d.*|\.real|\.imag)?$`)
		if err != nil {
			return nil, fmt.Errorf("--%s %.80q: %w", flag, pattern, err)
		}
		found := false
		for j, name := range names {
			if expression.MatchString(name) {
				matched[j], found = true, true
			}
		}
		if !found {
			return nil, fmt.Errorf("--%s: %w", flag, suggest.Unknown("parameter", pattern, arrays(names)))
		}
	}
	return matched, nil
}

// arrays returns the names without their indices, with the repeats among neighbours removed.
func arrays(names []string) []string {
	bare := make([]string, len(names))
	for j, name := range names {
		bare[j] = stanname.Variable(name)
	}
	return slices.Compact(bare)
}

// Pick returns the names at the given indices.
func Pick(names []string, columns []int) []string {
	picked := make([]string, len(columns))
	for i, j := range columns {
		picked[i] = names[j]
	}
	return picked
}
