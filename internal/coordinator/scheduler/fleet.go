package scheduler

import (
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// forgetAfter is longer than silence, so that status shows a worker as silent for a while after its leases were lost.
const forgetAfter = 2 * silence

// A fleet is the workers that the coordinator hears from.
type fleet struct {
	members map[string]*member
	// slots has, for each queue, the sum of the slots of the workers that take from it.
	slots map[wire.QueueName]int
	// fetchingSlots has, for the digest of each model, the sum of the slots of the workers that are fetching it.
	fetchingSlots map[string]int
}

// A member is a worker, as its last heartbeat showed it.
type member struct {
	wire.Heartbeat
	heard time.Time
}

func newFleet() fleet {
	return fleet{members: map[string]*member{}, slots: map[wire.QueueName]int{}, fetchingSlots: map[string]int{}}
}

// readySlots counts the slots of the workers that can serve a run, and are not still fetching its model.
func (f *fleet) readySlots(r *run) int {
	return max(0, f.slots[r.queueName]-f.fetchingSlots[r.modelDigest])
}

// fetchOf returns how far a worker has come with a run's model, if it is fetching it.
func (m *member) fetchOf(r *run) (wire.Fetch, bool) {
	i := slices.IndexFunc(m.Fetching, func(f wire.Fetch) bool { return f.Model == r.modelDigest })
	if i < 0 {
		return wire.Fetch{}, false
	}
	return m.Fetching[i], true
}

func (f *fleet) add(m *member) {
	f.members[m.Worker] = m
	for _, queue := range m.Queues() {
		f.slots[queue] += m.Slots
	}
	for _, fetch := range m.Fetching {
		f.fetchingSlots[fetch.Model] += m.Slots
	}
}

func (f *fleet) remove(m *member) {
	delete(f.members, m.Worker)
	for _, queue := range m.Queues() {
		f.slots[queue] -= m.Slots
	}
	for _, fetch := range m.Fetching {
		f.fetchingSlots[fetch.Model] -= m.Slots
		if f.fetchingSlots[fetch.Model] == 0 {
			delete(f.fetchingSlots, fetch.Model)
		}
	}
}

// forgetSilent drops the workers that have not been heard for forgetAfter.
func (f *fleet) forgetSilent(now time.Time) {
	for _, m := range f.members {
		if now.Sub(m.heard) > forgetAfter {
			f.remove(m)
		}
	}
}

// hasAbsentee reports whether a worker has yet to join a queue that it could serve, or to look for that queue's packages.
func (f *fleet) hasAbsentee(queue wire.Queue) bool {
	name := queue.Name()
	for _, m := range f.members {
		lacksAPackage := slices.ContainsFunc(queue.Needs, func(need wire.Ability) bool { return slices.Contains(m.Missing, need) })
		mayServe := slices.Contains(m.Runtimes, queue.Runtime) && len(m.releaseLacks(queue)) == 0 && !lacksAPackage
		if mayServe && !slices.Contains(m.Joined, name) {
			return true
		}
	}
	return false
}

// hear handles a heartbeat: it renews the leases that are listed, and brings the fleet up to date.
func (c *Coordinator) hear(h wire.Heartbeat) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	for _, id := range h.Leases {
		if l := c.leases[id]; l != nil {
			l.renew(h, now)
		}
	}

	before := c.fleet.members[h.Worker]
	if before != nil {
		c.fleet.remove(before)
		c.noteArrivals(before, h)
	}
	if h.Leaving {
		c.log.Info().Str("worker", h.Worker).Msg("worker left")
		return
	}
	c.fleet.add(&member{Heartbeat: h, heard: now})
	if before == nil {
		c.log.Info().Str("worker", h.Worker).Int("slots", h.Slots).Msg("worker joined")
		c.newcomer.signal()
	}
	// A worker never leaves a queue that it has joined, so a change in their number means new slots.
	if before == nil || len(h.Joined) != len(before.Joined) || len(before.Fetching) > 0 {
		c.wake.signal()
	}
}

// renew records that a heartbeat has listed the lease.
func (l *lease) renew(h wire.Heartbeat, now time.Time) {
	if l.worker == "" {
		l.worker = h.Worker
		l.taken = now
		l.advanced = now
	}
	wasLoading := l.loading
	l.loading = slices.Contains(h.Loading, l.id)
	if l.loading || wasLoading {
		l.taken = now
		l.advanced = now
	}
	l.heard = now
	if h.Leaving {
		// What a leaving worker still holds is lost at the next tick, which comes after its last reports.
		l.heard = now.Add(-silence)
	}
}

// queuesWithNeeds returns the queues in use that workers know of only from a roll call.
func (c *Coordinator) queuesWithNeeds() (queues []wire.Queue) {
	for _, queue := range c.queuesInUse() {
		if len(queue.Needs) > 0 {
			queues = append(queues, queue)
		}
	}
	return queues
}

func (c *Coordinator) callRoll() { c.bus.CallRoll(wire.RollCall{Queues: c.queuesWithNeeds()}) }

// greetNewcomers brings a worker that has just been heard to the queues that it can serve, so that no run waits for the watch.
func (c *Coordinator) greetNewcomers() {
	// A fleet that is starting up is greeted in batches, as every worker answers every roll call.
	const pausePerWorker = 2 * time.Millisecond
	for {
		select {
		case <-c.newcomer:
		case <-c.ctx.Done():
			return
		}
		c.callRollForAbsentees()
		c.mu.Lock()
		workers := len(c.fleet.members)
		c.mu.Unlock()
		bus.Pause(c.ctx, time.Duration(workers)*pausePerWorker)
	}
}

// callRollForAbsentees calls the roll only if that would bring a worker to a queue, as every worker answers it.
func (c *Coordinator) callRollForAbsentees() {
	queues := c.queuesWithNeeds()
	c.mu.Lock()
	wanted := slices.ContainsFunc(queues, c.fleet.hasAbsentee)
	c.mu.Unlock()
	if wanted {
		c.callRoll()
	}
}
