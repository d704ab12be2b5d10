package report

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// What a page shows at most, which keeps it under 5 MB whatever the run.
const (
	mostRows      = 2000
	mostWarnings  = 30
	mostEstimates = 32
	mostCards     = 12
	mostPanels    = 8
	mostCellLinks = 200
)

// A Medium is where the page of a run is read.
type Medium int

// The media.
const (
	File      Medium = iota // it stands alone, with no link and no script
	Dashboard               // it is served, and refreshes itself while the run goes on
)

type runPage struct {
	frame
	Run *shown.Run
	// Cell is the cell whose draws are shown.
	Cell                                 *shown.Cell
	LinksToCells                         bool
	Warnings                             []string
	Cells, Functions, Parameters, Checks table
	Sweep, Estimates, Groups, Pairs      []figure
	regressionFigures
	Panels    []panel
	ChainKeys []key
}

// Run writes the page of a run, with the draws of one cell.
func Run(ctx context.Context, w io.Writer, stored *snapshot.Run, run *shown.Run, cell int, medium Medium) error {
	served := medium == Dashboard
	listed := inListedOrder(run.Cells[cell].Leading())
	page := runPage{
		frame:        frame{Title: "Run " + run.ID, Served: served, Changing: served && run.State == shown.Running},
		Run:          run,
		Cell:         &run.Cells[cell],
		LinksToCells: served && len(run.Cells) <= mostCellLinks,
		Warnings:     firstWarnings(run.PlainWarnings()),
		Cells:        cellTable(run),
		Functions:    newTable(run.FunctionTable(), func(int) bool { return false }),
		Parameters:   newTable(shown.ParameterTable(listed), func(row int) bool { return !listed[row].Passes() }),
		Checks:       newTable(shown.CheckTable(run.Checks), func(row int) bool { return !run.Checks[row].Passed }),
	}
	if err := page.drawResults(ctx, stored, listed); err != nil {
		return err
	}
	if err := page.drawDiagnostics(ctx, stored); err != nil {
		return err
	}
	return templates().ExecuteTemplate(w, "run.html", page)
}

func (page *runPage) drawResults(ctx context.Context, stored *snapshot.Run, listed []shown.Parameter) (err error) {
	source, isFolds := stored.Source(page.Cell.Cell), stored.Plan.Folds != nil
	page.Estimates, err = estimateFigures(ctx, source, listed)
	if err != nil || isFolds {
		return err
	}
	page.Sweep, err = sweepFigures(page.Run)
	if err != nil {
		return err
	}
	page.Groups, err = groupFigures(page.Cell.Parameters[len(page.Cell.Parameters)-page.Cell.GroupEffects:])
	if err != nil || page.Changing { // Reading the rows at every refresh would slow the run.
		return err
	}
	page.regressionFigures, err = newRegressionFigures(ctx, stored, source)
	return err
}

func (page *runPage) drawDiagnostics(ctx context.Context, stored *snapshot.Run) error {
	source := stored.Source(page.Cell.Cell)
	for c, index := range source.Chains[:plottedChains(source)] {
		page.ChainKeys = append(page.ChainKeys, key{Colour: c, Label: fmt.Sprint("chain ", index+1)})
	}
	divergences, err := findDivergences(stored, page.Cell.Cell, source)
	if err != nil {
		return err
	}
	page.Panels, err = panels(ctx, source, panelOrder(page.Cell), divergences)
	if err != nil {
		return err
	}
	page.Pairs, err = pairFigures(page.Panels)
	return err
}

// inListedOrder keeps the model's order unless there are too many to read, and then puts the worst first.
func inListedOrder(parameters []shown.Parameter) []shown.Parameter {
	const mostInOrder = 100
	if len(parameters) <= mostInOrder {
		return parameters
	}
	var listed []shown.Parameter
	for _, j := range shown.WorstFirst(parameters) {
		listed = append(listed, parameters[j])
	}
	return listed
}

func firstWarnings(warnings []string) []string {
	omitted := len(warnings) - mostWarnings
	if omitted <= 0 {
		return warnings
	}
	kept := slices.Clone(warnings[:mostWarnings])
	return append(kept, fmt.Sprintf("and %d more: summary --json has them all.", omitted))
}

// A table is a shown.Table cut to length.
type table struct {
	shown.Table
	Omitted int
	// Folded says that the style sheet hides some rows until the reader asks for them.
	Folded bool
	// Failing marks the rows that call for attention.
	Failing []bool
}

func newTable(whole shown.Table, failing func(row int) bool) table {
	cut := table{Table: whole}
	cut.Rows = atMost(mostRows, whole.Rows)
	cut.Omitted = len(whole.Rows) - len(cut.Rows)
	const unfoldedRows = 30 // as in the style sheet
	cut.Folded = len(cut.Rows) > unfoldedRows
	for row := range cut.Rows {
		cut.Failing = append(cut.Failing, failing(row))
	}
	return cut
}

func cellTable(run *shown.Run) table {
	ranked := run.Ranked()
	return newTable(run.CellTable(), func(row int) bool {
		return len(ranked[row].Problems) > 0 && !ranked[row].Trusted
	})
}

// atMost returns the first n items, or all if there are fewer.
func atMost[T any](n int, items []T) []T { return items[:min(len(items), n)] }
