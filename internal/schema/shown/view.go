package shown

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// PaperUnits shows efficiencies as the paper's tables do, and not per gradient.
const PaperUnits = "paper"

// A View says what a report on a run is to hold.
type View struct {
	// Fresh summarises cells whose stored summary is missing or behind their draws.
	Fresh bool
	// Functions and Units, if set, override the run's own.
	Functions bool
	Units     string
	// Probabilities ask for quantiles, and Derive for quantities, each as NAME=EXPRESSION.
	// Both apply to Cell, or to the best cell if that is nil.
	Probabilities []float64
	Derive        []string
	Cell          *int
}

// AsksForMore reports whether the view asks for quantiles or quantities.
func (v View) AsksForMore() bool { return len(v.Probabilities)+len(v.Derive) > 0 }

// maxProbabilities is more than a table can show.
const maxProbabilities = 100

// ParseProbabilities reads a list such as 0.025,0.975.
func ParseProbabilities(list string) (probabilities []float64, err error) {
	for _, text := range strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' }) {
		p, err := strconv.ParseFloat(text, 64)
		if isProbability := p >= 0 && p <= 1; err != nil || !isProbability {
			return nil, fmt.Errorf("--probs takes numbers from 0 to 1, such as 0.025,0.975, and not %.40q", text)
		}
		probabilities = append(probabilities, p)
	}
	if len(probabilities) > maxProbabilities {
		return nil, fmt.Errorf("--probs has more than the limit of %d numbers", maxProbabilities)
	}
	return probabilities, nil
}

// ParseUnits returns the name of the units in lower case, or says that it is unknown. No name is no error.
func ParseUnits(name string) (string, error) {
	const perGradient = "gradient"
	name = strings.ToLower(name)
	if name != "" && name != perGradient && name != PaperUnits {
		return "", suggest.Unknown("units", name, []string{perGradient, PaperUnits})
	}
	return name, nil
}
