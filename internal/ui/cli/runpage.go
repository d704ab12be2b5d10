package cli

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// listFlags say what the text of a posterior lists.
type listFlags struct {
	Effects bool `help:"List the effect of every level of a multilevel model."`
}

// heading names a run, and says what it waits for or what stopped it.
func (p *page) heading(r *shown.Run) {
	state := string(r.State)
	if !r.Finished() {
		state += fmt.Sprintf(", %.0f%%", 100*r.Progress)
	}
	if r.WarmingUp && r.State == shown.Running {
		state += ", warming up"
	}
	p.linef("Run %s (%s): %s", r.ID, state, r.Model)
	for _, line := range []string{r.Waiting, r.Error} {
		if line != "" {
			p.linef("%s.", strings.ToUpper(line[:1])+line[1:])
		}
	}
}

// results describes a run. The posterior shown is that of cell, if it is not nil.
func (p *page) results(r *shown.Run, cell *shown.Cell, list listFlags) {
	p.heading(r)
	for _, note := range r.PlainNotes() {
		p.linef("%s", note)
	}
	if len(r.Cells) > 1 || r.Command == string(plan.Sweep) {
		p.gap()
		cells, shared := r.CellTable().WithoutShared("sampler", "metric", "draws")
		p.table(cells)
		if shared != "" {
			p.linef("In every cell: %s.", shared)
		}
		if r.Units == shown.PaperUnits {
			p.linef("Means and variances: worst %s.", r.UnitsNote())
		}
	}
	if t := r.FunctionTable(); len(t.Rows) > 0 {
		p.gap()
		p.linef("Test functions, worst %s:", r.UnitsNote())
		p.table(t)
	}
	p.gap()
	if cell != nil && len(cell.Parameters) > 0 {
		p.posterior(r, cell, list)
	}
	p.warnings(r.PlainWarnings())
	p.linef("%s", r.Verdict)
}

func (p *page) posterior(r *shown.Run, cell *shown.Cell, list listFlags) {
	if len(r.Cells) > 1 {
		p.linef("Posterior from cell %d:", cell.Cell)
	}
	if list.Effects && cell.GroupEffects > 0 {
		p.table(shown.ParameterTable(cell.Parameters))
	} else {
		p.parameters(cell.Leading())
	}
	if unlisted := len(cell.Parameters) - len(cell.Leading()); unlisted > 0 && !list.Effects {
		p.linef("%d effects of single levels are stored and judged too. summary --effects lists them.", unlisted)
	}
	p.gap()
	if len(r.Checks) > 0 {
		p.table(shown.CheckTable(r.Checks))
		p.gap()
	}
	p.linef("%s; %d chains × %d draws, seed %d; acceptance %s; %s ESS per gradient.",
		cell.Settings(), cell.Chains-cell.FailedChains, cell.SummaryDraws, r.Seed,
		shown.Fixed(cell.Acceptance, 2), shown.Short(cell.ESSPerGradient))
}

// status describes a run's progress and its workers.
func (p *page) status(r *shown.Run) {
	p.heading(r)
	p.gap()
	p.table(progressTable(r.Cells))
	if len(r.Workers) > 0 {
		p.gap()
		p.table(workerTable(r.Workers))
	}
	if len(r.Warnings) > 0 {
		p.gap()
		p.warnings(r.Warnings)
	}
}

func progressTable(cells []shown.Cell) shown.Table {
	t := shown.Table{Header: []string{"cell", "settings", "draws", "of", "accept", "verdict"}}
	for _, c := range cells {
		t.Rows = append(t.Rows, []string{
			strconv.Itoa(c.Cell), c.Settings(), strconv.Itoa(c.Draws), strconv.Itoa(c.Goal),
			shown.Fixed(c.Acceptance, 2), c.Verdict,
		})
	}
	return t
}

func workerTable(workers []shown.Worker) shown.Table {
	t := shown.Table{Header: []string{"worker", "busy", "slots", "vectors", "runs", ""}}
	for _, w := range workers {
		t.Rows = append(t.Rows, []string{
			w.Name, strconv.Itoa(w.Busy), strconv.Itoa(w.Slots), w.SIMD, strings.Join(w.Runs, ","), w.Trouble(),
		})
	}
	return t
}

func (p *page) listing(runs []shown.Status) {
	if len(runs) == 0 {
		p.linef("No runs yet.")
		return
	}
	t := shown.Table{Header: []string{"run", "state", "done", "command", "cells", "started", "model"}}
	for _, r := range runs {
		t.Rows = append(t.Rows, []string{
			r.ID, string(r.State), fmt.Sprintf("%.0f%%", 100*r.Progress), r.Command, strconv.Itoa(r.CellsTotal),
			r.Created.Local().Format("2006-01-02 15:04"), r.Brief(),
		})
	}
	p.table(t)
}
