package family

import (
	"fmt"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// readBinary reads the responses of the logistic family.
func readBinary(r Response) (Outcome, error) {
	switch {
	case r.Failures != nil:
		return readTrials(r)
	case r.Kind != table.Numeric:
		return readLabels(r)
	}
	rule := fmt.Sprintf("logistic regression needs a binary one: 0 and 1, or two labels "+
		"(for other codes write factor(%.80s), and for counts cbind(successes, failures))", r.Name)
	outcome := Outcome{Y: r.Values}
	outcome.Notef("Modelling the probability that %s is 1.", r.Name)
	return outcome, r.requireEach(func(y float64) bool { return y == 0 || y == 1 }, rule)
}

func readTrials(r Response) (Outcome, error) {
	for _, counts := range []Response{r, {Column: r.Failures, Where: r.Where}} {
		if _, err := counts.numbers("binomial", isCount, countRule); err != nil {
			return Outcome{}, err
		}
	}
	outcome := Outcome{Y: make([]float64, len(r.Values)), Trials: make([]float64, len(r.Values))}
	for row, successes := range r.Values {
		outcome.Trials[row] = successes + r.Failures.Values[row]
		outcome.Y[row] = successes / max(outcome.Trials[row], 1)
	}
	outcome.Notef("Modelling the probability of a success, with %s as the successes and %s as the failures.", r.Name, r.Failures.Name)
	return outcome, nil
}

// readLabels codes labels as 0 and 1: by their meaning if they all have one, and otherwise in order, as R does.
// The two levels of a frame's factor are always taken in order.
func readLabels(r Response) (Outcome, error) {
	codes, meaningful := codesByMeaning(r.Levels)
	if !meaningful || r.Column.Order != table.Alphabetical && len(r.Levels) == 2 {
		const mostShown = 5
		if len(r.Levels) != 2 {
			return Outcome{}, fmt.Errorf("logistic regression needs a binary response, but %.80s has %d labels, among them %.40q",
				r.Name, len(r.Levels), r.Levels[:min(len(r.Levels), mostShown)])
		}
		codes = []float64{0, 1}
	}
	y := make([]float64, len(r.Values))
	for row, level := range r.Values {
		y[row] = codes[int(level)]
	}
	mapping := make([]string, len(codes))
	for level, code := range codes {
		mapping[level] = fmt.Sprintf("%q = %v", r.Levels[level], code)
	}
	outcome := Outcome{Y: y}
	outcome.Notef("Coded the response %s as %s.", r.Name, strings.Join(mapping, ", "))
	return outcome, nil
}

func codesByMeaning(labels []string) (codes []float64, ok bool) {
	for _, label := range labels {
		switch strings.ToLower(label) {
		case "yes", "y", "true", "1":
			codes = append(codes, 1)
		case "no", "n", "false", "0":
			codes = append(codes, 0)
		default:
			return nil, false
		}
	}
	return codes, true
}
