package result

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// Stored is a run as the store had it at one moment. Draws are only ever added, so it stays readable.
type Stored struct {
	Store  *store.Store
	Record store.Run
	Plan   *plan.Plan
	Cells  []store.Cell
	Heads  [][]store.Head
}

// Load reads a run.
func Load(s *store.Store, id string) (r *Stored, err error) {
	// Cells come before heads, and heads before the record, since each may refer to what the next holds.
	r = &Stored{Store: s}
	if r.Cells, err = s.Cells(id); err != nil {
		return nil, err
	}
	if r.Heads, err = s.Heads(id); err != nil {
		return nil, err
	}
	if r.Record, err = s.Run(id); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(r.Record.Plan, &r.Plan); err != nil {
		return nil, fmt.Errorf("the plan of run %s: %w", id, err)
	}
	return r, nil
}

// Source returns the draws that all surviving chains of a cell have.
func (r *Stored) Source(cell int, heads []store.Head, functions bool) Source {
	chains, draws := Survivors(heads)
	s := Source{Names: r.Record.Parameters, Chains: chains, Draws: draws, Functions: functions,
		Read: func(dst [][]float64, chain, first int) error {
			return r.Store.ReadParameters(dst, store.ChainID{Run: r.Record.ID, Cell: cell, Chain: chain}, first)
		}}
	if len(chains) == len(heads) {
		s.GroupSize = r.Plan.GroupSize
	}
	return s
}

// Summary returns the summary that the store holds for a cell, or nil.
func (r *Stored) Summary(cell int) (s *Summary, err error) {
	if encoded := r.Cells[cell].Summary; encoded != nil {
		err = json.Unmarshal(encoded, &s)
	}
	return s, err
}

// Covers reports whether s is the summary of all that the heads have.
func (s *Summary) Covers(heads []store.Head) bool {
	chains, draws := Survivors(heads)
	return s != nil && s.Draws == draws && slices.Equal(s.Chains, chains)
}

// Status returns what the store alone says of the run.
func (r *Stored) Status() Status {
	s := Status{
		ID: r.Record.ID, State: State(r.Record.State), Command: r.Plan.Command, Model: r.Plan.Title, Created: r.Record.Created,
		CellsTotal: len(r.Cells),
	}
	var done, total float64
	for i, cell := range r.Cells {
		goal := cell.Goal
		if cell.Stopped == "" {
			goal = max(goal, r.Plan.Draws)
		}
		// Work is counted in gradients, where L is known beforehand.
		steps, _ := r.Plan.Cells[i].Steps.Value()
		weight, finished := max(steps, 1), 1
		for _, h := range r.Heads[i] {
			if h.Failure == "" {
				done += weight * float64(h.WarmupIterations+h.Iterations)
				total += weight * float64((r.Plan.Warmup+goal)*r.Plan.Cells[i].Thin)
				if h.Draws < goal {
					finished = 0
				}
			}
		}
		s.CellsDone += finished
	}
	if s.Progress = 1; total > 0 {
		s.Progress = done / total
	}
	return s
}

// A View says how much to compute for a report.
type View struct {
	plan.Presentation
	// Fresh summarises cells whose stored summary is missing or behind their draws.
	Fresh bool
}

// Report judges the run, which is in the given status.
func (r *Stored) Report(ctx context.Context, status Status, view View) (*Run, error) {
	run := &Run{
		Status: status, Seed: r.Plan.Seed, Units: cmp.Or(view.Units, r.Plan.Units), Target: r.Plan.Model.Target,
		Notes: append([]string{}, r.Plan.Notes...), Workers: []Worker{},
	}
	functions := view.Functions || r.Plan.Functions
	for i, heads := range r.Heads {
		summary, err := r.Summary(i)
		if err == nil && view.Fresh && (!summary.Covers(heads) || functions && summary.FunctionESS == nil) {
			summary, err = Summarise(ctx, r.Source(i, heads, functions))
		}
		if err != nil {
			return nil, err
		}
		run.Cells = append(run.Cells, NewCell(r.Plan, i, r.Cells[i], heads, summary))
	}
	run.conclude(r.Plan)
	return run, nil
}
