package scheduler

import (
	"context"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
)

const (
	// silence is how long a task that has left the queue may go unmentioned before it is lost.
	silence = 5 * time.Second
	// rollCallEvery is in seconds. The call tells workers of another wire version that they are.
	rollCallEvery = 30
)

// ticks are times, sent through the report queue as nanoseconds since epoch.
type ticks struct {
	epoch    time.Time
	last     uint64
	returned chan struct{}
}

func (t *ticks) now() uint64 { return uint64(time.Since(t.epoch)) + 1 }

// reclaimLost is what happens when a worker dies, freezes or is cut off, or the
// broker loses a task: nobody mentions the lease again, and its chain gets a new
// one from its stored head. Should the old holder come back, the store takes
// whichever block first continues that head.
//
// Silence is measured up to a tick that has come back through the report queue.
// So neither a backlog of reports nor an absent broker makes a lease look lost.
func (c *Coordinator) reclaimLost(tick uint64) {
	if tick > c.ticks.now() {
		return
	}
	c.ticks.last = max(c.ticks.last, tick)
	signal(c.ticks.returned)
	deadline := c.ticks.epoch.Add(time.Duration(tick) - silence)
	for _, g := range c.leases {
		if g.sequence != 0 && g.heard.Before(deadline) {
			ch := g.chain
			ch.losses++
			c.metrics.lost.Inc()
			c.log.Info().Str("run", ch.id.Run).Int("cell", ch.id.Cell).Int("chain", ch.id.Chain+1).Str("worker", g.worker).
				Msg("lease lost; the chain goes on from its last block")
			c.release(g)
			c.settle(ch)
		}
	}
}

// watch looks at the bus once a second.
func (c *Coordinator) watch() {
	for second := 1; bus.Pause(c.ctx, time.Second); second++ {
		if second%rollCallEvery == 0 {
			c.desk.CallRoll()
		}
		c.mu.Lock()
		c.fleet.forgetSilent()
		c.mu.Unlock()
		if err := c.desk.Broken(); err != nil {
			c.haltAll(err)
		}
		if err := c.inspect(); err != nil && c.ctx.Err() == nil {
			c.log.Debug().Err(err).Msg("could not inspect the broker")
		}
	}
}

// inspect rebuilds the bus if it was wiped, vouches for the tasks still in a queue, and sends a tick.
func (c *Coordinator) inspect() error {
	ctx, cancel := context.WithTimeout(c.ctx, 3*time.Second)
	defer cancel()
	if intact, err := c.desk.Intact(ctx); err != nil {
		return err
	} else if !intact {
		return c.rebuild()
	}
	queues := map[bus.Kind]bus.Queue{}
	c.mu.Lock()
	for _, r := range c.runs {
		queues[r.model.Kind] = bus.Queue{}
	}
	c.mu.Unlock()
	if len(queues) == 0 {
		return nil
	}
	tick := c.ticks.now()
	for kind := range queues {
		var err error
		if queues[kind], err = c.desk.Queue(ctx, kind); err != nil {
			return err
		}
	}
	c.mu.Lock()
	for _, g := range c.leases {
		if queues[g.chain.run.model.Kind].Holds(g.sequence) {
			g.heard = time.Now()
		}
	}
	c.mu.Unlock()
	return c.desk.Tick(ctx, tick)
}

// rebuild makes the streams again and sends every open chain out afresh.
func (c *Coordinator) rebuild() error {
	c.log.Warn().Msg("the broker has lost its streams; rebuilding them from the store")
	if err := c.desk.SetUp(c.ctx); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range c.runs {
		r.supplied = false
		signal(r.resupply)
	}
	for _, g := range c.leases {
		c.release(g)
		c.settle(g.chain)
	}
	return nil
}

// flush waits, briefly, until every report sent so far is stored.
func (c *Coordinator) flush() {
	ctx, cancel := context.WithTimeout(c.ctx, 2*time.Second)
	defer cancel()
	tick := c.ticks.now()
	for err := c.desk.Tick(ctx, tick); err == nil; err = ctx.Err() {
		c.mu.Lock()
		back := c.ticks.last >= tick
		c.mu.Unlock()
		if back {
			return
		}
		select {
		case <-c.ticks.returned:
		case <-ctx.Done():
		}
	}
}
