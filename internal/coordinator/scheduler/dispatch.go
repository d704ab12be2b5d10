package scheduler

import (
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/maltgrid/maltgrid/internal/bus"
)

// A grant is a lease that has not ended.
type grant struct {
	id    uint64
	chain *chainState
	// sequence is the task's number in the stream, or 0 until the broker has it.
	sequence uint64
	// heard is when the task was last known to be in the queue or with a worker.
	heard  time.Time
	worker string
	taken  time.Time
}

// release ends a lease, if g is one.
func (c *Coordinator) release(g *grant) {
	if g == nil || c.leases[g.id] == nil {
		return
	}
	delete(c.leases, g.id)
	g.chain.lease = nil
	g.chain.run.offered--
	c.offered[g.chain.run.model.Kind]--
	signal(c.wake)
}

// dispatch offers tasks for as long as there is room for them.
func (c *Coordinator) dispatch() {
	const atOnce = 16
	var offers errgroup.Group
	offers.SetLimit(atOnce)
	defer func() { _ = offers.Wait() }()
	for c.ctx.Err() == nil {
		if g, task := c.grantNext(); g != nil {
			offers.Go(func() error {
				c.offer(g, task)
				return nil
			})
			continue
		}
		select {
		case <-c.wake:
		case <-c.ctx.Done():
		}
	}
}

// grantNext leases a chain of the run that holds fewest leases. The queue is kept
// just long enough that no slot idles, so a new run gets its share within a lease.
func (c *Coordinator) grantNext() (*grant, bus.Task) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var chosen *run
	for _, r := range c.runs {
		slots := c.fleet.slots[r.model.Kind]
		if c.draining || slots == 0 || c.offered[r.model.Kind] >= slots+max(2, slots/4) || !r.supplied || r.ctx.Err() != nil || !r.hasReady() {
			continue
		}
		if chosen == nil || r.offered < chosen.offered || r.offered == chosen.offered && r.lastTurn < chosen.lastTurn {
			chosen = r
		}
	}
	if chosen == nil {
		return nil, bus.Task{}
	}
	ch := chosen.popReady()
	ch.lease = &grant{id: rand.Uint64(), chain: ch}
	c.leases[ch.lease.id] = ch.lease
	c.offered[chosen.model.Kind]++
	c.turn++
	chosen.offered, chosen.lastTurn = chosen.offered+1, c.turn
	return ch.lease, bus.Task{
		Lease: bus.Lease{ID: ch.lease.id, Coordinator: c.desk.ID(), Run: ch.id.Run, Cell: ch.id.Cell, Chain: ch.id.Chain},
		Model: chosen.model, Spec: chosen.Plan.Spec(ch.id.Cell, ch.id.Chain), Draws: chosen.Cells[ch.id.Cell].Goal, Names: chosen.names,
	}
}

// hasReady moves firstReady on to a chain that wants a lease, and reports whether
// there is one. Cells go in order, so that early ones are judged while later ones run.
func (r *run) hasReady() bool {
	for r.firstReady < len(r.ready) {
		switch line := r.ready[r.firstReady]; {
		case len(line) == 0:
			r.firstReady++
		case line[0].open:
			return true
		default:
			r.popReady() // a late block finished it while it waited
		}
	}
	return false
}

func (r *run) popReady() *chainState {
	ch := r.ready[r.firstReady][0]
	ch.queued, r.ready[r.firstReady] = false, r.ready[r.firstReady][1:]
	return ch
}

// offer publishes a task from the chain's stored head.
func (c *Coordinator) offer(g *grant, task bus.Task) {
	r := g.chain.run
	var err error
	if task.State, err = c.store.State(g.chain.id); err != nil {
		r.halt(err)
		return
	}
	sequence, err := c.desk.Offer(r.ctx, task)
	if err != nil && bus.Pause(r.ctx, 250*time.Millisecond) {
		c.log.Debug().Err(err).Msg("could not offer a task; trying again")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if g.sequence, g.heard = sequence, time.Now(); err != nil {
		c.release(g)
		c.settle(g.chain)
	}
}
