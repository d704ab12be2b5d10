package scheduler

import (
	"math"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// This file deals with a worker that lives but does not deliver: its model hangs, or its link is slow.

const (
	// stallMargin allows for a block's way to the store.
	stallMargin = time.Second
	// A stalled chain is offered again after idleBlocks times the run's longest block if a slot
	// is idle, and after busyBlocks times if none is.
	idleBlocks, busyBlocks = 2, 10
	// longestPatience keeps a wait that doubles from overflowing.
	longestPatience = 365 * 24 * time.Hour
)

// A stall is a worker that has had a chain since some time, with nothing to show for it.
type stall struct {
	worker string
	since  time.Time
}

// advance records that a block of the chain has been stored, and how long its worker took over it. The caller holds c.mu.
func (ch *chainState) advance(took time.Duration) {
	now := time.Now()
	ch.crashes = 0
	ch.losses = 0
	ch.stalls = 0
	if ch.lease != nil {
		ch.lease.advanced = now
	}
	ch.run.advanced = now
	ch.run.reachedAWorker = true
	ch.run.longestBlock = max(time.Duration(paceMemory*float64(ch.run.longestBlock)), took, time.Nanosecond)
}

// reofferStalled puts back in line each chain that a worker has held for too long without advancing it, or holds
// behind a slow link while a better slot is idle. That worker goes on,
// and the store takes whichever block comes first. The other holder learns from isWanted that it is behind.
// asOf is as for reclaimLost. The caller holds c.mu.
func (c *Coordinator) reofferStalled(asOf time.Time) {
	idle := map[*run]int{}
	for _, r := range c.runs {
		idle[r] = c.idleSlots(r, asOf)
	}
	for _, l := range c.leases {
		ch := l.chain
		slotIsIdle := idle[ch.run] > 0
		holder := c.fleet.members[l.worker]
		hasBetterPlace := slotIsIdle && holder != nil && holder.SlowLink
		if l.worker == "" || !hasBetterPlace && asOf.Sub(l.advanced) < ch.patience(slotIsIdle) {
			continue
		}
		if ch.stalls == 0 {
			ch.stalledAt = stall{worker: l.worker, since: l.advanced}
		}
		ch.stalls++
		idle[ch.run]--
		c.logChain(ch).Str("worker", l.worker).Msg("chain stands still; offering it to another worker too")
		c.requeue(l)
	}
}

// patience returns how long a worker may hold the chain without advancing it.
// The time doubles at each stall, so that a model that is slow or hangs everywhere does not take every slot.
func (ch *chainState) patience(slotIsIdle bool) time.Duration {
	block := ch.run.longestBlock
	wait := max(overdue, busyBlocks*block)
	if slotIsIdle && block > 0 {
		wait = stallMargin + idleBlocks*block
	}
	return time.Duration(min(math.Ldexp(float64(wait), ch.stalls), float64(longestPatience)))
}

// idleSlots counts the slots that could take a chain of the run at once.
func (c *Coordinator) idleSlots(r *run, now time.Time) (idle int) {
	if r.waiting.hasNext() {
		return 0
	}
	for _, m := range c.fleet.members {
		_, isFetching := m.fetchOf(r)
		if !isFetching && !m.SlowLink && now.Sub(m.heard) < worryingSilence && slices.Contains(m.Queues(), r.queueName) {
			idle += max(0, m.Slots-len(m.Leases))
		}
	}
	return idle
}

// isWanted answers a worker that has overrun a lease. Its work is of use if it would continue the chain's head,
// whether or not the lease still stands, or was ever this process's.
func (c *Coordinator) isWanted(e wire.Enquiry) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	ch := c.chainOf(e.Lease)
	return ch != nil && ch.inRound && e.Iterations >= wire.Iterations(ch.head().Counts)
}
