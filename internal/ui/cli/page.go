package cli

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// What the text shows at most. The JSON has everything.
const (
	mostParameters = 100
	mostWarnings   = 20
)

// A page is text for stdout.
type page struct{ strings.Builder }

func (p *page) linef(format string, args ...any) {
	p.WriteString(printable(fmt.Sprintf(format, args...)) + "\n")
}

func (p *page) gap() { p.WriteString("\n") }

var wordColumns = []string{"parameter", "sampler", "metric", "verdict", "settings", "state", "command", "model", "started", "worker", "vectors", "runs", ""}

func (p *page) table(t shown.Table) {
	rows, widths := append([][]string{t.Header}, t.Rows...), make([]int, len(t.Header))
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
	for _, j := range shown.WorstFirst(all)[:mostParameters/5] {
		worst = append(worst, all[j])
	}
	p.table(shown.ParameterTable(worst))
	p.linef("These are the %d of %d parameters that mixed worst. --json has them all.", len(worst), len(all))
}

func (p *page) warnings(warnings []string) {
	for _, warning := range warnings[:min(len(warnings), mostWarnings)] {
		p.linef("Warning: %s", warning)
	}
	if len(warnings) > mostWarnings {
		p.linef("… and %d more warnings, which --json has.", len(warnings)-mostWarnings)
	}
}

func (p *page) heading(r *shown.Run) {
	state := string(r.State)
	if r.State != shown.Done && r.State != shown.Failed {
		state += fmt.Sprintf(", %.0f%%", 100*r.Progress)
	}
	p.linef("Run %s (%s): %s", r.ID, state, r.Model)
	for _, line := range []string{r.Waiting, r.Error} {
		if line != "" {
			p.linef("%s.", strings.ToUpper(line[:1])+line[1:])
		}
	}
}

// results describes a run. The posterior shown is that of cell, if it is not nil.
func (p *page) results(r *shown.Run, cell *shown.Cell) {
	p.heading(r)
	for _, note := range r.Notes {
		p.linef("%s", note)
	}
	if len(r.Cells) > 1 || r.Command == string(plan.Sweep) {
		p.gap()
		if p.table(r.CellTable()); r.Units == shown.PaperUnits {
			p.linef("Means and variances: worst %s.", r.UnitsNote())
		}
	}
	if t := r.FunctionTable(); len(t.Rows) > 0 {
		p.gap()
		p.linef("Test functions, worst %s:", r.UnitsNote())
		p.table(t)
	}
	if cell != nil && len(cell.Parameters) > 0 {
		if p.gap(); len(r.Cells) > 1 {
			p.linef("Posterior from cell %d:", cell.Cell)
		}
		p.parameters(cell.Parameters)
		p.gap()
		p.linef("%s; %d chains × %d draws, seed %d; acceptance %s; %s ESS per gradient.",
			cell.Settings(), cell.Chains-cell.FailedChains, cell.SummaryDraws, r.Seed, shown.Fixed(cell.Acceptance, 2), shown.Short(cell.ESSPerGradient))
	} else {
		p.gap()
	}
	warnings := r.Warnings
	if len(r.Cells) == 1 {
		warnings = nil
		for _, w := range r.Warnings {
			warnings = append(warnings, strings.TrimPrefix(w, "cell 0: "))
		}
	}
	p.warnings(warnings)
	p.linef("%s", r.Verdict)
}

func (p *page) status(r *shown.Run) {
	p.heading(r)
	p.gap()
	cells := shown.Table{Header: []string{"cell", "settings", "draws", "of", "accept", "verdict"}}
	for _, c := range r.Cells {
		cells.Rows = append(cells.Rows, []string{strconv.Itoa(c.Cell), c.Settings(), strconv.Itoa(c.Draws), strconv.Itoa(c.Goal), shown.Fixed(c.Acceptance, 2), c.Verdict})
	}
	p.table(cells)
	workers := shown.Table{Header: []string{"worker", "busy", "slots", "vectors", "runs", ""}}
	for _, w := range r.Workers {
		if w.Straggler != "" {
			w.Straggler = "straggler: " + w.Straggler
		}
		workers.Rows = append(workers.Rows, []string{w.Name, strconv.Itoa(w.Busy), strconv.Itoa(w.Slots), w.SIMD, strings.Join(w.Runs, ","), w.Straggler})
	}
	if len(workers.Rows) > 0 {
		p.gap()
		p.table(workers)
	}
	if len(r.Warnings) > 0 {
		p.gap()
		p.warnings(r.Warnings)
	}
}

func (p *page) listing(runs []shown.Status) {
	if len(runs) == 0 {
		p.linef("No runs yet.")
		return
	}
	t := shown.Table{Header: []string{"run", "state", "done", "command", "cells", "started", "model"}}
	for _, r := range runs {
		t.Rows = append(t.Rows, []string{
			r.ID, string(r.State), fmt.Sprintf("%.0f%%", 100*r.Progress), string(r.Command), strconv.Itoa(r.CellsTotal),
			r.Created.Local().Format("2006-01-02 15:04"), r.Brief(),
		})
	}
	p.table(t)
}
