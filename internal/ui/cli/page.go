package cli

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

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
type page struct{ strings.Builder }

func (p *page) linef(format string, args ...any) {
	p.WriteString(printable(fmt.Sprintf(format, args...)) + "\n")
}

func (p *page) gap() { p.WriteString("\n") }

// wordColumns are the headers of the columns that are aligned left. All others hold numbers, and are aligned right.
var wordColumns = []string{
	"parameter", "sampler", "metric", "verdict", "settings", "state", "command", "model",
	"started", "worker", "vectors", "runs", "",
}

func (p *page) table(t shown.Table) {
	rows := append([][]string{t.Header}, t.Rows...)
	widths := make([]int, len(t.Header))
	for _, row := range rows {
		for j, cell := range row {
			widths[j] = max(widths[j], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range rows {
		line := ""
		for j, cell := range row {
			if slices.Contains(wordColumns, t.Header[j]) {
				line += fmt.Sprintf("%-*s  ", widths[j], cell)
			} else {
				line += fmt.Sprintf("%*s  ", widths[j], cell)
			}
		}
		p.linef("%s", strings.TrimRight(line, " "))
	}
}

func (p *page) parameters(all []shown.Parameter) {
	if len(all) <= mostParameters {
		p.table(shown.ParameterTable(all))
		return
	}
	var worst []shown.Parameter
	for _, j := range shown.WorstFirst(all)[:worstParameters] {
		worst = append(worst, all[j])
	}
	p.table(shown.ParameterTable(worst))
	p.linef("These are the %d of %d parameters that mixed worst. --json has them all.", len(worst), len(all))
}

func (p *page) warnings(warnings []string) {
	for _, warning := range warnings[:min(len(warnings), mostWarnings)] {
		p.linef("%s%s", shown.WarningPrefix, warning)
	}
	if len(warnings) > mostWarnings {
		p.linef("… and %d more warnings, which --json has.", len(warnings)-mostWarnings)
	}
}
