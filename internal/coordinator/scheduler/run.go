package scheduler

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/coordinator/result"
	"github.com/maltgrid/maltgrid/internal/worker/slot"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A run is a run in progress. Its mutable fields, those of Stored among them, are under Coordinator.mu.
type run struct {
	*result.Stored
	model bus.Model
	names string // digest

	ctx  context.Context
	halt context.CancelCauseFunc
	done chan struct{}
	// reached receives each cell whose chains have all come to its goal or failed.
	reached chan int
	// resupply asks for the queue and the data to be put on the bus, and supplied says that they are.
	resupply chan struct{}
	supplied bool

	chains [][]chainState
	// ready holds each cell's chains that wait for a lease. None waits in a cell before firstReady.
	ready      [][]*chainState
	firstReady int
	open       []int // per cell, chains short of the goal

	offered, lastTurn int
	pace              map[string]*pace
}

type chainState struct {
	id           store.ChainID
	run          *run
	open, queued bool
	lease        *grant
	// crashes and losses count the leases that have ended so since the last block.
	crashes, losses int
}

func (ch *chainState) head() *store.Head { return &ch.run.Heads[ch.id.Cell][ch.id.Chain] }

// launch starts a stored run. The caller holds c.control.
func (c *Coordinator) launch(id string) error {
	stored, err := result.Load(c.store, id)
	if err != nil {
		return err
	}
	cells := len(stored.Cells)
	r := &run{
		Stored: stored, model: stored.Plan.Model, names: slot.NamesDigest(stored.Record.Parameters),
		done: make(chan struct{}), reached: make(chan int, cells), resupply: make(chan struct{}, 1),
		chains: make([][]chainState, cells), ready: make([][]*chainState, cells), open: make([]int, cells), pace: map[string]*pace{},
	}
	r.model.Data, r.model.Library = stored.Record.Data, stored.Record.Library
	for cell := range r.chains {
		for i := range stored.Plan.Chains {
			r.chains[cell] = append(r.chains[cell], chainState{id: store.ChainID{Run: id, Cell: cell, Chain: i}, run: r})
		}
	}
	r.ctx, r.halt = context.WithCancelCause(c.ctx)
	c.mu.Lock()
	c.runs[id] = r
	delete(c.faults, id)
	c.mu.Unlock()
	c.log.Info().Str("run", id).Int("cells", cells).Msg("run started")
	c.loops.Go(func() { c.supply(r) })
	c.loops.Go(func() {
		r.halt(c.drive(r))
		c.retire(r)
	})
	return nil
}

// drive runs the cells in rounds. What follows a round depends only on the stored
// summaries, so a run that is resumed makes the same choices as one left alone.
func (c *Coordinator) drive(r *run) error {
	for {
		for range c.openRound(r) {
			select {
			case cell := <-r.reached:
				if err := c.summarise(r, cell); err != nil {
					return err
				}
			case <-r.ctx.Done():
				return r.ctx.Err()
			}
		}
		// No chain is open now, so nothing else changes r.
		changes, state, err := nextRound(r.Stored)
		if err == nil {
			err = c.store.UpdateRun(r.Record.ID, func(record *store.Run) { record.State = string(state) }, changes)
		}
		if err != nil || state != result.Running {
			return err
		}
		c.mu.Lock()
		for cell, record := range changes {
			r.Cells[cell] = record
		}
		c.mu.Unlock()
	}
}

// openRound queues every chain that is short of its goal, and returns how many cells r.reached will receive.
func (c *Coordinator) openRound(r *run) (cells int) {
	current := make([]bool, len(r.Cells))
	for cell := range current {
		summary, err := r.Summary(cell)
		current[cell] = err == nil && summary.Covers(r.Heads[cell]) && (summary.Draws >= r.Cells[cell].Goal || len(summary.Chains) == 0)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for cell, chains := range r.chains {
		if current[cell] {
			continue
		}
		cells++
		r.open[cell] = len(chains)
		for i := range chains {
			chains[i].open = true
			c.settle(&chains[i])
		}
	}
	return cells
}

// settle puts a chain where its head says that it belongs: out of the round, or in line for a lease.
func (c *Coordinator) settle(ch *chainState) {
	r, cell := ch.run, ch.id.Cell
	switch head := ch.head(); {
	case !ch.open:
	case head.Failure != "" || head.Draws >= r.Cells[cell].Goal:
		ch.open = false
		c.release(ch.lease)
		if r.open[cell]--; r.open[cell] == 0 {
			r.reached <- cell
		}
	case ch.lease == nil && !ch.queued:
		ch.queued, r.ready[cell], r.firstReady = true, append(r.ready[cell], ch), min(r.firstReady, cell)
		signal(c.wake)
	}
}

func (c *Coordinator) summarise(r *run, cell int) error {
	c.mu.Lock()
	record, source := r.Cells[cell], r.Source(cell, r.Heads[cell], r.Plan.Functions)
	c.mu.Unlock()
	summary, err := result.Summarise(r.ctx, source)
	if err == nil {
		record.Summary, err = json.Marshal(summary)
	}
	if err == nil {
		err = c.store.UpdateRun(r.Record.ID, nil, map[int]store.Cell{cell: record})
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	r.Cells[cell] = record
	return err
}

// supply keeps the run's queue and objects on the bus.
func (c *Coordinator) supply(r *run) {
	for r.ctx.Err() == nil {
		_, err := c.desk.Queue(r.ctx, r.model.Kind)
		for _, hash := range r.objects() {
			if err == nil {
				err = c.desk.ShareData(r.ctx, hash, func(w io.Writer) error { return c.store.WriteBlob(w, hash) })
			}
		}
		if errors.Is(err, store.ErrDamaged) {
			r.halt(err)
		}
		if err != nil {
			if bus.Pause(r.ctx, time.Second) {
				c.log.Warn().Err(err).Str("run", r.Record.ID).Msg("could not put the model on the broker; trying again")
			}
			continue
		}
		c.mu.Lock()
		r.supplied = true
		c.mu.Unlock()
		signal(c.wake)
		select {
		case <-r.resupply:
		case <-r.ctx.Done():
		}
	}
}

func (r *run) objects() []string {
	return slices.DeleteFunc([]string{r.model.Data, r.model.Library}, func(hash string) bool { return hash == "" })
}

// retire takes a run that has halted out of the coordinator and off the bus.
func (c *Coordinator) retire(r *run) {
	defer close(r.done)
	id, cause := r.Record.ID, context.Cause(r.ctx)
	c.mu.Lock()
	unused, waiting := r.objects(), r.offered > 0
	for _, g := range c.leases {
		if g.chain.run == r {
			c.release(g)
		}
	}
	for _, other := range c.runs {
		unused = slices.DeleteFunc(unused, func(hash string) bool { return other != r && slices.Contains(other.objects(), hash) })
	}
	c.mu.Unlock()

	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if waiting {
		c.desk.Withdraw(ctx, id)
	}
	for _, hash := range unused {
		c.desk.UnshareData(ctx, hash)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.runs, id)
	if errors.Is(cause, context.Canceled) {
		c.log.Info().Str("run", id).Msg("run ended")
		return
	}
	c.faults[id] = cause
	c.log.Error().Err(cause).Str("run", id).Msg("run stopped; what it has stored can be resumed")
}
