package scheduler

import (
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// A worker that lacks a run's model gives its task back, and fetches the model meanwhile. This file keeps such
// tasks from going round the whole fleet, and from standing in the way of other runs'.

// A pause for a model's first download lasts as long as the run has stood still, within these bounds.
// It ends so that a worker on a better link gets its turn.
const shortestFetchPause, longestFetchPause = 2 * time.Second, 30 * time.Second

// pauseIfEnoughFetch is called when a task comes back undone. It pauses the run's offers once there is a slot fetching the
// model for every chain, as more workers would only share the broker's link with them. The caller holds c.mu.
func (c *Coordinator) pauseIfEnoughFetch(r *run) {
	chains := 0
	for _, unfinished := range r.unfinished {
		chains += unfinished
	}
	if c.fleet.fetchingSlots[r.modelDigest] >= chains {
		r.pausedUntil = time.Now().Add(min(max(time.Since(r.advanced), shortestFetchPause), longestFetchPause))
	}
}

func (r *run) isPaused() bool { return !r.reachedAWorker && time.Now().Before(r.pausedUntil) }

// noteArrivals ends the pause of each run whose model a worker was fetching, and is no longer. The caller holds c.mu.
func (c *Coordinator) noteArrivals(before *member, now wire.Heartbeat) {
	after := member{Heartbeat: now}
	for _, r := range c.runs {
		_, was := before.fetchOf(r)
		_, is := after.fetchOf(r)
		if was && !is {
			r.reachedAWorker = true
		}
	}
}

// recallTasks takes out of the queues the tasks of each run whose every worker is fetching its model.
func (c *Coordinator) recallTasks() {
	recalled := map[*run]bool{}
	c.mu.Lock()
	for _, l := range c.leases {
		r := l.chain.run
		if l.worker == "" && l.sequence != 0 && c.fleet.slots[r.queueName] > 0 && c.fleet.readySlots(r) == 0 {
			recalled[r] = true
			c.requeue(l)
		}
	}
	c.mu.Unlock()
	for r := range recalled {
		c.bus.Withdraw(r.ctx, r.id)
	}
}
