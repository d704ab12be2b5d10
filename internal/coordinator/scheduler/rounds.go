package scheduler

import (
	"encoding/json"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// runRounds runs a run to its end. In a round, every cell goes to its goal and is summarised. What follows depends
// only on the stored summaries, so a run that is resumed makes the same choices as one left alone.
func (c *Coordinator) runRounds(r *run) error {
	for {
		if err := c.runRound(r); err != nil {
			return err
		}
		// No chain is in the round now, so nothing else changes the run's records.
		next, err := planNextRound(r.records)
		if err != nil {
			return err
		}
		var observed json.RawMessage
		if next.state != stored.Running {
			observed, err = c.checkFinished(r)
			if err != nil {
				return err
			}
		}
		err = c.store.UpdateRun(r.id, func(record *store.Run) {
			record.State = next.state
			if observed != nil {
				record.Observed = observed
			}
		}, next.cells)
		if err != nil || next.state != stored.Running {
			return err
		}
		c.mu.Lock()
		for cell, record := range next.cells {
			r.records.Cells[cell] = record
		}
		c.mu.Unlock()
	}
}

// checkFinished makes the final check of a run. It returns the run's [stored.Observed] with the results, or nil if there are none.
func (c *Coordinator) checkFinished(r *run) (json.RawMessage, error) {
	results, err := c.finalCheck(r.ctx, r.records, c.forRuns)
	if err != nil || results == nil {
		return nil, err
	}
	observed := r.records.Observed
	observed.Checks = results
	return json.Marshal(observed)
}

func (c *Coordinator) runRound(r *run) error {
	for open := c.openRound(r); open > 0; {
		cells, err := r.awaitReached()
		if err != nil {
			return err
		}
		finished, err := c.holdMeetings(r, cells)
		if err != nil {
			return err
		}
		for _, cell := range finished {
			if err := c.summarise(r, cell); err != nil {
				return err
			}
		}
		open -= len(finished)
	}
	return nil
}

// awaitReached returns the next cells whose chains have all come to their goals: one, and others that wait by then.
func (r *run) awaitReached() (cells []int, err error) {
	select {
	case first := <-r.reached:
		cells = append(cells, first)
	case <-r.ctx.Done():
		return nil, r.ctx.Err()
	}
	for range min(len(r.reached), chainsPerCommit/r.records.Plan.Chains) {
		cells = append(cells, <-r.reached)
	}
	return cells, nil
}

// openRound puts in line every chain that is short of its goal, and returns how many cells are to be summarised.
func (c *Coordinator) openRound(r *run) (cells int) {
	var due []int
	for cell := range r.chains {
		if !r.summarisedAtGoal(cell) {
			due = append(due, cell)
		}
	}
	c.enter(r, due)
	return len(due)
}

// enter sends the chains of some cells on to their goals.
func (c *Coordinator) enter(r *run, cells []int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r.advanced = time.Now()
	for _, cell := range cells {
		chains := r.chains[cell]
		r.unfinished[cell] = len(chains)
		for i := range chains {
			chains[i].inRound = true
			c.reschedule(&chains[i])
		}
	}
}

// summarisedAtGoal reports whether a cell has nothing to do in this round. A summary that cannot be read is made again.
func (r *run) summarisedAtGoal(cell int) bool {
	s, err := r.records.Summary(cell)
	if err != nil || !r.records.Covers(s, cell) {
		return false
	}
	allFailed := len(s.Chains) == 0
	return allFailed || s.Draws >= r.records.Cells[cell].Goal
}

// reschedule acts on a chain's head. A chain that is short of its goal goes in line, unless it has a lease.
// A chain that has reached its goal or failed leaves the round, and the last of a cell to do so tells runRound.
// The caller holds c.mu.
func (c *Coordinator) reschedule(ch *chainState) {
	if !ch.inRound {
		return
	}
	r, cell, head := ch.run, ch.id.Cell, ch.head()
	if head.Failure == "" && !ch.goal().ReachedBy(head.Counts) {
		if ch.lease == nil {
			r.waiting.push(ch)
			c.wake.signal()
		}
		return
	}
	ch.inRound = false
	c.release(ch.lease)
	r.unfinished[cell]--
	if r.unfinished[cell] == 0 {
		r.reached <- cell // never blocks: it has room for every cell, and none comes again before it is taken
	}
}

// summarise stores the summary of a cell that has reached its goal.
func (c *Coordinator) summarise(r *run, cell int) error {
	c.mu.Lock()
	record := r.records.Cells[cell]
	source := r.records.Source(cell)
	c.mu.Unlock()

	s, err := c.forRuns.Summarise(r.ctx, source)
	if err != nil {
		return err
	}
	record.Summary, err = json.Marshal(s)
	if err != nil {
		return err
	}
	if err := c.store.UpdateRun(r.id, nil, map[int]store.Cell{cell: record}); err != nil {
		return err
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	r.records.Cells[cell] = record
	return nil
}
