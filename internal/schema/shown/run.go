// Package shown holds what users are shown: the JSON that the command line and the API give out,
// and its layout as tables. Programs read these fields, so none may ever go or change its meaning.
package shown

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/nullable"
)

// A Number is null in JSON where it is undefined or infinite.
type Number = nullable.Number

// A State is where a run stands.
type State string

// The states. A store never holds Interrupted: that is a run that it calls Running and nobody runs.
const (
	Running     State = "running"
	Interrupted State = "interrupted"
	Cancelled   State = "cancelled"
	Done        State = "done"
	Failed      State = "failed" // finished, but for chains that could not
)

// A Status is the part of a run that is cheap to report.
type Status struct {
	ID      string    `json:"id"`
	State   State     `json:"state"`
	Command string    `json:"command"`
	Model   string    `json:"model"`
	Created time.Time `json:"created"`
	// Progress is the share of the planned work that is stored.
	Progress   float64 `json:"progress"`
	CellsDone  int     `json:"cells_done"`
	CellsTotal int     `json:"cells_total"`
	// WarmingUp says that no chain has begun to sample.
	WarmingUp bool `json:"warming_up,omitempty"`
	// Waiting says what a running run lacks. Error says what stopped an interrupted one.
	Waiting string `json:"waiting,omitempty"`
	Error   string `json:"error,omitempty"`
	// Slots is the number of worker slots that can run this model.
	Slots int `json:"slots"`
}

// A Run is the whole report on a run.
type Run struct {
	Status
	Seed  uint64 `json:"seed"`
	Units string `json:"units,omitempty"`
	// Notes say how the data were read and what the prior is. The warnings on those are among them, after WarningPrefix.
	Notes []string `json:"notes"`
	// Verdict names the best cell and says whether to trust it. Recommended runs that cell again.
	Verdict     string   `json:"verdict"`
	Recommended string   `json:"recommended,omitempty"`
	Warnings    []string `json:"warnings"`
	Cells       []Cell   `json:"cells"`
	Workers     []Worker `json:"workers"`
	// Target is the name of a built-in or registered model.
	Target string `json:"target,omitempty"`
	// Data is the path of the data file, as it was given.
	Data string `json:"data,omitempty"`
	// Checks holds the posterior predictive checks of a finished regression. A check that failed is among the warnings.
	Checks []Check `json:"checks,omitempty"`
}

// WarningPrefix marks a warning among other text.
const WarningPrefix = "Warning: "

// PlainNotes returns the notes that are not also among the warnings.
func (r *Run) PlainNotes() []string {
	return slices.DeleteFunc(slices.Clone(r.Notes), func(note string) bool {
		return slices.Contains(r.Warnings, strings.TrimPrefix(note, WarningPrefix))
	})
}

// PlainWarnings returns the run's warnings, which need not name the cell if there is only one.
func (r *Run) PlainWarnings() []string {
	if len(r.Cells) != 1 {
		return r.Warnings
	}
	var warnings []string
	for _, w := range r.Warnings {
		warnings = append(warnings, strings.TrimPrefix(w, "cell 0: "))
	}
	return warnings
}

// A Worker is a worker that the coordinator hears from.
type Worker struct {
	Name  string   `json:"name"`
	Slots int      `json:"slots"`
	Busy  int      `json:"busy"`
	SIMD  string   `json:"simd"`
	Runs  []string `json:"runs"`
	// Straggler says how the worker holds a run back, if it does.
	Straggler string `json:"straggler,omitempty"`
	// TooOld says what a run needs and the worker's release lacks, if anything.
	TooOld string `json:"too_old,omitempty"`
	// Lacks says what keeps the worker from a run's kind of model, such as a library that is not installed.
	Lacks string `json:"lacks,omitempty"`
	// Fetching says which model is on its way to the worker, and how far it has come.
	Fetching string `json:"fetching,omitempty"`
}

// Trouble says what is wrong with a worker, if anything.
func (w Worker) Trouble() string {
	var remarks []string
	if w.Straggler != "" {
		remarks = append(remarks, "straggler: "+w.Straggler)
	}
	if w.Fetching != "" {
		remarks = append(remarks, "fetching "+w.Fetching)
	}
	if w.TooOld != "" {
		remarks = append(remarks, "too old: "+w.TooOld)
	}
	if w.Lacks != "" {
		remarks = append(remarks, "lacks "+w.Lacks)
	}
	return strings.Join(remarks, "; ")
}

// Best returns the cell of rank 1.
func (r *Run) Best() *Cell {
	for i := range r.Cells {
		if r.Cells[i].Rank == 1 {
			return &r.Cells[i]
		}
	}
	return &r.Cells[0]
}

// CellOrBest returns the cell with the given index, or the best if that is nil.
func (r *Run) CellOrBest(index *int) (*Cell, error) {
	switch {
	case index == nil:
		return r.Best(), nil
	case *index < 0 || *index >= len(r.Cells):
		return nil, fmt.Errorf("run %s has cells 0 to %d, and no cell %d", r.ID, len(r.Cells)-1, *index)
	default:
		return &r.Cells[*index], nil
	}
}

// Ranked returns the cells, best first: those that converged, by ESS per gradient, and then the others.
func (r *Run) Ranked() []*Cell {
	ranked := make([]*Cell, len(r.Cells))
	for i := range ranked {
		ranked[i] = &r.Cells[i]
	}
	const converged, mayConverge, givenUp = 0, 1, 2
	class := func(c *Cell) int {
		switch {
		case c.Converged:
			return converged
		case c.Hopeless() || c.Stopped == StoppedByRace:
			return givenUp
		default:
			return mayConverge
		}
	}
	slices.SortStableFunc(ranked, func(a, b *Cell) int {
		return cmp.Or(cmp.Compare(class(a), class(b)), cmp.Compare(b.ESSPerGradient, a.ESSPerGradient))
	})
	return ranked
}

// TiedWithBest reports whether another cell that has converged is not clearly behind the best.
func (r *Run) TiedWithBest(c *Cell) bool {
	return c.Rank != 1 && c.Converged && r.Command != KFoldCommand && !c.ClearlyBehind(r.Best())
}

// KFoldCommand is the command of a run whose cells are the folds of a cross-validation.
const KFoldCommand = "kfold"

// Finished reports whether the run has nothing left to do.
func (s Status) Finished() bool { return s.State == Done || s.State == Failed }

// Brief returns the model's description, cut to fit a list.
func (s Status) Brief() string {
	if brief := fmt.Sprintf("%.100s", s.Model); brief != s.Model {
		return brief + "…"
	}
	return s.Model
}
