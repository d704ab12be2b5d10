package report

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/maltgrid/maltgrid/internal/coordinator/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// What a page shows at most, which keeps it under 5 MB whatever the run.
const (
	mostRows      = 2000
	mostWarnings  = 30
	mostIntervals = 60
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
	// Cell is the one whose draws are shown.
	Cell                         *shown.Cell
	LinksToCells                 bool
	Warnings                     []string
	Cells, Functions, Parameters table
	Sweep                        []figure
	Intervals                    intervalFigure
	Panels                       []panel
	PlottedChains                int
}

// Run writes the page of a run, with the draws of one cell.
func Run(ctx context.Context, w io.Writer, stored *snapshot.Run, run *shown.Run, cell int, medium Medium) error {
	served := medium == Dashboard
	parameters := run.Cells[cell].Parameters
	worstFirst := shown.WorstFirst(parameters)
	listed := inListedOrder(run.Cells[cell].Leading())
	source := stored.Source(cell)
	page := runPage{
		frame:         frame{Title: "Run " + run.ID, Served: served, Changing: served && run.State == shown.Running},
		Run:           run,
		Cell:          &run.Cells[cell],
		LinksToCells:  served && len(run.Cells) <= mostCellLinks,
		Warnings:      firstWarnings(run.Warnings),
		Cells:         cellTable(run),
		Functions:     newTable(run.FunctionTable(), func(int) bool { return false }),
		Parameters:    newTable(shown.ParameterTable(listed), func(row int) bool { return !listed[row].Passes() }),
		PlottedChains: plottedChains(source),
	}

	var err error
	page.Sweep, err = sweepFigures(run)
	if err != nil {
		return err
	}
	page.Intervals, err = intervals(listed)
	if err != nil {
		return err
	}
	page.Panels, err = panels(ctx, source, worstFirst)
	if err != nil {
		return err
	}
	return templates().ExecuteTemplate(w, "run.html", page)
}

// inListedOrder keeps the model's order if every parameter can be plotted, and otherwise puts the worst first.
func inListedOrder(parameters []shown.Parameter) []shown.Parameter {
	if len(parameters) <= mostIntervals {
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
	// Failing marks the rows that call for attention.
	Failing []bool
}

func newTable(whole shown.Table, failing func(row int) bool) table {
	cut := table{Table: whole}
	cut.Rows = atMost(mostRows, whole.Rows)
	cut.Omitted = len(whole.Rows) - len(cut.Rows)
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
