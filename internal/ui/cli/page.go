package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// What the text shows at most. The JSON has everything.
const (
	mostParameters = 100
	mostWarnings   = 20
	// worstParameters are shown in place of more than mostParameters.
	worstParameters = 20
)

// A page is text for stdout.
type page struct {
	strings.Builder
	// width is the terminal's, or 0.
	width int
}

func (p *page) linef(format string, args ...any) {
	p.WriteString(printable(fmt.Sprintf(format, args...)) + "\n")
}

func (p *page) gap() { p.WriteString("\n") }

func (p *page) parameters(all []shown.Parameter) {
	if len(all) <= mostParameters {
		p.table(shown.ParameterTable(all))
		return
	}
	var worst []shown.Parameter
	for _, j := range shown.WorstFirst(all)[:worstParameters] {
		if !all[j].Derived {
			worst = append(worst, all[j])
		}
	}
	derived := slices.DeleteFunc(slices.Clone(all), func(p shown.Parameter) bool { return !p.Derived })
	p.table(shown.ParameterTable(slices.Concat(derived, worst)))
	p.linef("These are the %d of %d parameters that mixed worst. --json has them all.", len(worst), len(all)-len(derived))
}

func (p *page) warnings(warnings []string) {
	for _, warning := range warnings[:min(len(warnings), mostWarnings)] {
		p.linef("%s%s", shown.WarningPrefix, warning)
	}
	if len(warnings) > mostWarnings {
		p.linef("… and %d more warnings, which --json has.", len(warnings)-mostWarnings)
	}
}
