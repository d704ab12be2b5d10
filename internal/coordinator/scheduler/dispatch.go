package scheduler

import (
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

const (
	// offersAtOnce hides the round trip to a distant broker.
	offersAtOnce = 16
	// offerRetry keeps a broker that refuses tasks from being asked in a tight loop.
	offerRetry = 250 * time.Millisecond
)

// dispatch offers tasks for as long as there is room for them.
func (c *Coordinator) dispatch() {
	var offers errgroup.Group
	offers.SetLimit(offersAtOnce)
	defer func() { _ = offers.Wait() }()
	for c.ctx.Err() == nil {
		l, task := c.grantNext()
		if l != nil {
			offers.Go(func() error {
				c.offer(l, task)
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

// grantNext leases a chain of the run whose turn it is, and returns its task without the state. The lease is nil if there is none to give.
func (c *Coordinator) grantNext() (*lease, wire.Task) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var chosen *run
	for _, r := range c.runs {
		if c.canLease(r) && (chosen == nil || r.comesBefore(chosen)) {
			chosen = r
		}
	}
	if chosen == nil {
		return nil, wire.Task{}
	}
	ch := chosen.waiting.pop()
	l := c.grant(ch)
	return l, wire.Task{
		Lease:       wire.Lease{ID: l.id, Coordinator: c.bus.ID(), Run: ch.id.Run, Cell: ch.id.Cell, Chain: ch.id.Chain},
		Model:       chosen.model,
		Spec:        chosen.records.Plan.Spec(ch.id.Cell, ch.id.Chain),
		Goal:        ch.nextTurn(c.fleet.readySlots(chosen)),
		Needs:       chosen.queue.Needs,
		Selection:   wire.Selection{Keep: chosen.records.Plan.Keep, Omit: chosen.records.Plan.Omit},
		NamesDigest: chosen.namesDigest,
		Answers:     true,
		Init:        ch.init(),
	}
}

// canLease reports whether a run has a chain in line, and its queue has room for another task. The caller holds c.mu.
func (c *Coordinator) canLease(r *run) bool {
	going := !c.draining && r.supplied && !r.isPaused() && r.ctx.Err() == nil
	hasRoom := c.leased[r.queueName] < leaseLimit(c.fleet.slots[r.queueName]) && r.leased < leaseLimit(c.fleet.readySlots(r))
	return going && hasRoom && r.waiting.hasNext()
}

// leaseLimit keeps a queue just long enough that no slot idles: a quarter
// more tasks than slots, and at least two more. So a new run gets its share within a lease.
func leaseLimit(slots int) int {
	if slots == 0 {
		return 0
	}
	return slots + max(2, slots/4)
}

// comesBefore puts first the run that holds fewer leases, and then the one that has waited longer.
func (r *run) comesBefore(other *run) bool {
	if r.leased != other.leased {
		return r.leased < other.leased
	}
	return r.lastTurn < other.lastTurn
}

// offer publishes a task from the chain's stored head.
func (c *Coordinator) offer(l *lease, task wire.Task) {
	r := l.chain.run
	var err error
	task.State, err = c.store.State(l.chain.id)
	if err != nil {
		r.halt(err)
		return
	}
	sequence, err := c.bus.Offer(r.ctx, task)
	if err != nil && bus.Pause(r.ctx, offerRetry) {
		c.log.Debug().Err(err).Msg("could not offer a task; trying again")
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil {
		r.setback.note(fmt.Errorf("the broker takes no task: %w", err))
		c.requeue(l)
		return
	}
	l.sequence = sequence
	l.heard = time.Now()
}
