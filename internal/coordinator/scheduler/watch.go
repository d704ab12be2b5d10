package scheduler

import (
	"context"
	"errors"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

const (
	// watchEvery is the pace of heartbeats, so a lost lease is noticed within a beat of its silence.
	watchEvery = time.Second
	// watchesPerRollCall spaces the roll calls that go out unasked. They let a worker of another wire version log the mismatch.
	watchesPerRollCall = 30
	// inspectTime keeps a broker that does not answer from stalling the watch for as long as a lease may be silent.
	inspectTime = 3 * time.Second
	// probeEvery spaces the tests of whether the broker can write, which are made only while a run stands still.
	probeEvery = 3 * time.Second
)

// watch looks after the fleet and the bus.
func (c *Coordinator) watch() {
	var probed time.Time
	for watches := 1; bus.Pause(c.ctx, watchEvery); watches++ {
		if watches%watchesPerRollCall == 0 {
			c.callRoll()
		} else {
			c.callRollForAbsentees()
		}
		c.mu.Lock()
		c.fleet.forgetSilent(time.Now())
		c.mu.Unlock()
		c.recallTasks()
		c.wake.signal() // a pause may have ended
		if err := c.bus.Broken(); err != nil {
			c.haltAll(err)
		}
		if err := c.inspect(); err != nil && c.ctx.Err() == nil {
			c.log.Debug().Err(err).Msg("could not inspect the broker")
			c.noteBrokerTrouble(err)
		}
		if time.Since(probed) > probeEvery && c.anyStandsStill() {
			c.mendBroker()
			probed = time.Now()
		}
	}
}

// mendBroker replaces the streams that a full disk has left unable to take messages.
func (c *Coordinator) mendBroker() {
	if !c.bus.RemoveDeafStreams(c.ctx) {
		return
	}
	c.log.Warn().Msg(bus.ErrCannotWrite.Error())
	c.noteBrokerTrouble(bus.ErrCannotWrite)
	if err := c.rebuild(); err != nil {
		c.log.Debug().Err(err).Msg("could not rebuild the streams")
	}
}

// noteBrokerTrouble keeps a known cause in view over the timeouts that follow from it.
func (c *Coordinator) noteBrokerTrouble(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.cannotWrite() || errors.Is(err, bus.ErrCannotWrite) {
		c.brokerTrouble.note(err)
	}
}

// cannotWrite reports whether the broker was lately found unable to write. The caller holds c.mu.
func (c *Coordinator) cannotWrite() bool {
	return errors.Is(c.brokerTrouble.err, bus.ErrCannotWrite) && time.Since(c.brokerTrouble.at) < troubleMemory
}

// inspect rebuilds the bus if it was wiped. Otherwise it renews the leases whose tasks
// still wait in a queue, and sends a tick, whose return calls reclaimLost.
func (c *Coordinator) inspect() error {
	ctx, cancel := context.WithTimeout(c.ctx, inspectTime)
	defer cancel()
	intact, err := c.bus.Intact(ctx)
	if err != nil {
		return err
	}
	if !intact {
		return c.rebuild()
	}
	queues := c.queuesInUse()
	if len(queues) == 0 {
		return nil
	}
	tick := c.ticks.now()
	states := map[wire.QueueName]queueState{}
	for name := range queues {
		states[name], err = c.bus.openQueue(ctx, name)
		if err != nil {
			return err
		}
	}
	c.mu.Lock()
	for _, l := range c.leases {
		// A run that began during this inspection may have a queue that was not looked at.
		if state, known := states[l.chain.run.queueName]; known && state.Holds(l.sequence) {
			l.heard = time.Now()
		}
	}
	c.mu.Unlock()
	return c.bus.Tick(ctx, tick)
}

func (c *Coordinator) queuesInUse() map[wire.QueueName]wire.Queue {
	c.mu.Lock()
	defer c.mu.Unlock()
	queues := map[wire.QueueName]wire.Queue{}
	for _, r := range c.runs {
		queues[r.queueName] = r.queue
	}
	return queues
}

// rebuild makes the streams again, and sends every unfinished chain out afresh.
func (c *Coordinator) rebuild() error {
	c.log.Warn().Msg("the broker has lost its streams; rebuilding them from the store")
	if err := c.bus.SetUp(c.ctx); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range c.runs {
		r.supplyAgain()
	}
	for _, l := range c.leases {
		c.requeue(l)
	}
	return nil
}
