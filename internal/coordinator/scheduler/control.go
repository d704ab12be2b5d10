package scheduler

import (
	"errors"
	"time"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// checkRunning returns an error unless the coordinator has been started and not closed. The caller holds c.control.
func (c *Coordinator) checkRunning() error {
	if c.bus == nil || c.ctx.Err() != nil {
		return errors.New("this coordinator is not running anything")
	}
	return nil
}

// Submit stores a new run and starts it.
func (c *Coordinator) Submit(p *plan.Prepared) (id string, err error) {
	c.control.Lock()
	defer c.control.Unlock()
	if err := c.checkRunning(); err != nil {
		return "", err
	}
	encoded, err := p.Plan.Encode()
	if err != nil {
		return "", err
	}
	var blobs []store.BlobSource
	for _, blob := range p.Blobs {
		blobs = append(blobs, store.BlobSource{Name: blob.Name, Content: blob.Content})
	}
	record, err := c.store.CreateRunWithBlobs(store.Run{
		Created:    time.Now().UTC().Truncate(time.Second),
		Cells:      len(p.Plan.Cells),
		Chains:     p.Plan.Chains,
		Parameters: p.Parameters,
		State:      stored.Running,
		Plan:       encoded,
	}, firstGoal(p.Plan), blobs)
	if err != nil {
		return "", err
	}
	return record.ID, c.launch(record.ID)
}

// Resume goes on with a run, and gives its failed chains another try. If draws is not 0, it lengthens the run to that.
func (c *Coordinator) Resume(id string, draws int) error {
	c.control.Lock()
	defer c.control.Unlock()
	if err := c.checkRunning(); err != nil {
		return err
	}
	if r := c.active(id); draws == 0 && r != nil && r.ctx.Err() == nil {
		return nil
	}
	if draws != 0 {
		if err := c.checkLonger(id, draws); err != nil {
			return err
		}
	}
	c.haltAndWait(id)
	r, err := snapshot.Load(c.store, id)
	if err != nil {
		return err
	}
	if err := c.reopen(r, draws); err != nil {
		return err
	}
	if err := c.clearFailures(r); err != nil {
		return err
	}
	return c.launch(id)
}

// checkLonger refuses a number of draws that would shorten a run, or is past the limit.
func (c *Coordinator) checkLonger(id string, draws int) error {
	record, err := c.store.Run(id)
	if err != nil {
		return err
	}
	p, err := stored.DecodePlan(record.Plan)
	if err != nil {
		return err
	}
	if draws < p.Draws || draws > plan.MaxDraws {
		return snapshot.Refusef("--draws must be from %d, which run %s already asks for, to %d: resume only lengthens a run",
			p.Draws, id, plan.MaxDraws)
	}
	return nil
}

// reopen marks a run as running, and raises its plan and its cells' goals to the given draws, where they are below.
func (c *Coordinator) reopen(r *snapshot.Run, draws int) error {
	raised := map[int]store.Cell{}
	for i, cell := range r.Cells {
		// A cell that is still in a race gets there by its rounds, if it lasts.
		racing := r.Plan.Race && cell.Goal < r.Plan.Draws
		if draws > cell.Goal && cell.Stopped != stored.StoppedByRace && !racing {
			cell.Goal = draws
			cell.Stopped = ""
			raised[i] = cell
		}
	}
	r.Plan.Draws = max(draws, r.Plan.Draws)
	r.Plan.MaxDraws = max(draws, r.Plan.MaxDraws)
	encoded, err := r.Plan.Encode()
	if err != nil {
		return err
	}
	return c.store.UpdateRun(r.Record.ID, func(record *store.Run) {
		record.State = stored.Running
		record.Plan = encoded
	}, raised)
}

func (c *Coordinator) clearFailures(r *snapshot.Run) error {
	cleared := map[store.ChainID]string{}
	for cell, heads := range r.Heads {
		for i, h := range heads {
			if h.Failure != "" {
				cleared[store.ChainID{Run: r.Record.ID, Cell: cell, Chain: i}] = ""
			}
		}
	}
	if len(cleared) == 0 {
		return nil
	}
	return c.store.SetFailures(cleared)
}

// active returns a run in progress, or nil.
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
	// The lock is taken only to wait for a commit that is under way. Later ones admit nothing of a halted run.
	c.committing.Lock()
	defer c.committing.Unlock()
}

// Cancel stops a run and keeps its draws. Unlike an interrupted run, it goes on only if resumed by name.
func (c *Coordinator) Cancel(id string) error {
	c.control.Lock()
	defer c.control.Unlock()
	c.haltAndWait(id)
	record, err := c.store.Run(id)
	if err != nil {
		return err
	}
	switch record.State {
	case stored.Running:
		return c.store.UpdateRun(id, func(record *store.Run) { record.State = stored.Cancelled }, nil)
	case stored.Cancelled:
		return nil
	default:
		return snapshot.Refusef("run %s has already finished", id)
	}
}

// Delete removes a run that is not going, and its draws.
func (c *Coordinator) Delete(id string) error {
	c.control.Lock()
	defer c.control.Unlock()
	if c.active(id) != nil {
		return snapshot.Refusef("run %s is still running: cancel it first", id)
	}
	c.haltAndWait(id)
	return c.store.DeleteRun(id)
}

// Compact returns the store's free space to the file system.
func (c *Coordinator) Compact() (before, after int64, err error) { return c.store.Compact() }
