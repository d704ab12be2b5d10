package scheduler

import (
	"context"
	"time"
)

// ticks keeps track of the times that the coordinator sends itself through its report queue. When such a
// tick comes back, every report sent before it has too.
type ticks struct {
	epoch time.Time
	// latest is the latest tick to have come back.
	latest   uint64
	returned wakeup
}

// now returns the present tick: nanoseconds since epoch, from 1, as a report whose Tick is 0 is no tick.
func (t *ticks) now() uint64 { return uint64(time.Since(t.epoch)) + 1 }

// tickReturned records that a tick has come back, and looks for leases that were lost or stalled when it was sent.
// The caller holds c.mu.
func (c *Coordinator) tickReturned(tick uint64) {
	if tick > c.ticks.now() {
		return // an earlier process sent it
	}
	c.ticks.latest = max(c.ticks.latest, tick)
	c.ticks.returned.signal()
	sent := c.ticks.epoch.Add(time.Duration(tick))
	c.reclaimLost(sent)
	c.reofferStalled(sent)
}

// flush waits, briefly, until every report sent so far is stored.
func (c *Coordinator) flush() {
	// patience is all that a user who has pressed Ctrl-C is asked to wait. What is not stored by then is redone.
	const patience = 2 * time.Second
	ctx, cancel := context.WithTimeout(c.ctx, patience)
	defer cancel()
	tick := c.ticks.now()
	if err := c.bus.Tick(ctx, tick); err != nil {
		return
	}
	for !c.hasReturned(tick) {
		select {
		case <-c.ticks.returned:
		case <-ctx.Done():
			return
		}
	}
}

func (c *Coordinator) hasReturned(tick uint64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.ticks.latest >= tick
}
