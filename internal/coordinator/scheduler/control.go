package scheduler

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/coordinator/result"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A Refusal is a request that cannot be met as it stands. It is the user's to mend.
type Refusal struct{ Reason string }

func (r Refusal) Error() string { return r.Reason }

func refuse(format string, args ...any) error { return Refusal{fmt.Sprintf(format, args...)} }

var errNotRunning = errors.New("this coordinator is not running anything")

// begin takes c.control for a request that starts a run.
func (c *Coordinator) begin() error {
	if c.control.Lock(); c.desk == nil || c.ctx.Err() != nil {
		c.control.Unlock()
		return errNotRunning
	}
	return nil
}

// Submit stores a new run and starts it.
func (c *Coordinator) Submit(p *plan.Prepared) (id string, err error) {
	if err := c.begin(); err != nil {
		return "", err
	}
	defer c.control.Unlock()
	record := store.Run{
		Created: time.Now().UTC().Truncate(time.Second), Cells: len(p.Cells), Chains: p.Chains,
		Parameters: p.Parameters, State: string(result.Running),
	}
	if record.Plan, err = json.Marshal(p.Plan); err != nil {
		return "", err
	}
	if record, err = c.store.CreateRun(record, firstGoal(&p.Plan), p.Data, p.Library); err != nil {
		return "", err
	}
	return record.ID, c.launch(record.ID)
}

// Resume goes on with a run, and gives its failed chains another try. If draws is not 0, it lengthens the run to that.
func (c *Coordinator) Resume(id string, draws int) error {
	if err := c.begin(); err != nil {
		return err
	}
	defer c.control.Unlock()
	r, err := result.Load(c.store, id)
	switch {
	case err != nil:
		return err
	case draws != 0 && (draws < r.Plan.Draws || draws > plan.MaxDraws):
		return refuse("--draws must be from %d, which run %s already asks for, to %d: resume only lengthens a run", r.Plan.Draws, id, plan.MaxDraws)
	case draws == 0 && c.active(id) != nil:
		return nil
	}
	c.haltAndWait(id)
	if r, err = result.Load(c.store, id); err != nil {
		return err
	}
	failed, reopened := map[store.ChainID]string{}, map[int]store.Cell{}
	for cell, heads := range r.Heads {
		for i, h := range heads {
			if h.Failure != "" {
				failed[store.ChainID{Run: id, Cell: cell, Chain: i}] = ""
			}
		}
		if record := r.Cells[cell]; draws > record.Goal && record.Stopped != result.StoppedByRace && (!r.Plan.Race || record.Goal >= r.Plan.Draws) {
			record.Goal, record.Stopped = draws, ""
			reopened[cell] = record
		}
	}
	r.Plan.Draws, r.Plan.MaxDraws = max(draws, r.Plan.Draws), max(draws, r.Plan.MaxDraws)
	encoded, err := json.Marshal(r.Plan)
	if err == nil {
		err = c.store.UpdateRun(id, func(record *store.Run) { record.State, record.Plan = string(result.Running), encoded }, reopened)
	}
	if err == nil && len(failed) > 0 {
		err = c.store.SetFailures(failed)
	}
	if err != nil {
		return err
	}
	return c.launch(id)
}

func (c *Coordinator) active(id string) *run {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.runs[id]
}

// haltAndWait stops a run if it is going, and waits until none of its blocks is on its way into the store.
func (c *Coordinator) haltAndWait(id string) {
	if r := c.active(id); r != nil {
		r.halt(nil)
		<-r.done
	}
	c.committing.Lock()
	defer c.committing.Unlock()
}

// Cancel stops a run and keeps its draws. Unlike an interrupted run, it goes on only if resumed by name.
func (c *Coordinator) Cancel(id string) error {
	c.control.Lock()
	defer c.control.Unlock()
	c.haltAndWait(id)
	var state result.State
	err := c.store.UpdateRun(id, func(record *store.Run) {
		if state = result.State(record.State); state == result.Running {
			record.State = string(result.Cancelled)
		}
	}, nil)
	if err == nil && state != result.Running && state != result.Cancelled {
		return refuse("run %s has already finished", id)
	}
	return err
}

// Delete removes a run that is not going, and its draws.
func (c *Coordinator) Delete(id string) error {
	c.control.Lock()
	defer c.control.Unlock()
	if c.active(id) != nil {
		return refuse("run %s is still running: cancel it first", id)
	}
	c.haltAndWait(id)
	return c.store.DeleteRun(id)
}

// Compact returns the store's free space to the file system.
func (c *Coordinator) Compact() (before, after int64, err error) { return c.store.Compact() }
