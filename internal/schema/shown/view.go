package shown

import (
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
