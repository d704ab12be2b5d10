package scheduler

import (
	"math/rand/v2"
	"time"

	"github.com/rs/zerolog"
)

// A lease is a chain's right to one task, from when the task is made until it ends or is lost.
// The functions here are called under Coordinator.mu.
type lease struct {
	id    uint64
	chain *chainState
	// sequence is the task's number in the stream, or 0 until the broker has it.
	sequence uint64
	// heard is when the task was last known to be in the queue or with a worker.
	heard time.Time
	// worker is the first to have listed it in a heartbeat, and taken is the time of that heartbeat.
	worker string
	taken  time.Time
	// advanced is when the lease was taken, or when a block of its chain was last stored.
	advanced time.Time
	// loading says that its worker's last heartbeat had it waiting for the model to load. That is no stall, and has the worker's own limit.
	loading bool
}

// grant gives a chain a lease. Its ID is random, so that one from before a restart is never taken for a new one.
func (c *Coordinator) grant(ch *chainState) *lease {
	l := &lease{id: rand.Uint64(), chain: ch}
	ch.lease = l
	c.leases[l.id] = l
	c.leased[ch.run.queueName]++
	c.granted++
	ch.run.leased++
	ch.run.lastTurn = c.granted
	return l
}

// release ends a lease, unless it is nil or has ended.
func (c *Coordinator) release(l *lease) {
	if l == nil || c.leases[l.id] == nil {
		return
	}
	delete(c.leases, l.id)
	l.chain.lease = nil
	l.chain.run.leased--
	c.leased[l.chain.run.queueName]--
	c.wake.signal()
}

// requeue ends a lease, and puts its chain back in line if it has further to go.
func (c *Coordinator) requeue(l *lease) {
	c.release(l)
	c.reschedule(l.chain)
}

// logChain begins a line of the log about a chain.
func (c *Coordinator) logChain(ch *chainState) *zerolog.Event {
	return c.log.Info().Str("run", ch.id.Run).Int("cell", ch.id.Cell).Int("chain", ch.id.Chain+1)
}
