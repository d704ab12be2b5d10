package scheduler

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// A memoryBroker is a [broker] with one queue of tasks and one of reports. Like NATS, it delivers each task once, and
// reports in the order sent. It waits only on channels, so the clock of a synctest bubble can advance.
type memoryBroker struct {
	reports chan bus.Delivery
	// hear and isWanted are the coordinator's handlers of heartbeats and enquiries.
	hear     func(wire.Heartbeat)
	isWanted func(wire.Enquiry) bool

	mu      sync.Mutex
	waiting []queuedTask
	// offered counts the tasks ever queued, and taken is the sequence number of the last one that a worker took.
	offered, taken uint64
	// away makes every request fail, and wiped says that the streams are gone.
	away, wiped bool
	// heldUntil, unless nil, keeps reports from the coordinator until it is closed.
	heldUntil chan struct{}
}

type queuedTask struct {
	wire.Task
	sequence uint64
}

var errAway = errors.New("the broker is away")

func newMemoryBroker() *memoryBroker {
	const room = 1000 // more reports than any test lets pile up
	return &memoryBroker{reports: make(chan bus.Delivery, room)}
}

// locked calls f while no other call changes the broker.
func (b *memoryBroker) locked(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
}

// request calls f, unless the broker is away.
func (b *memoryBroker) request(f func()) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.away {
		return errAway
	}
	f()
	return nil
}

// next gives a worker the oldest task, if one is waiting.
func (b *memoryBroker) next() (task wire.Task, found bool) {
	b.locked(func() {
		found = len(b.waiting) > 0
		if found {
			task, b.taken = b.waiting[0].Task, b.waiting[0].sequence
			b.waiting = b.waiting[1:]
		}
	})
	return task, found
}

// holdReports keeps reports and ticks in their queue, as a slow coordinator does, until release is called.
func (b *memoryBroker) holdReports() (release func()) {
	until := make(chan struct{})
	b.locked(func() { b.heldUntil = until })
	return func() { close(until) }
}

func (b *memoryBroker) Offer(_ context.Context, task wire.Task) (sequence uint64, err error) {
	err = b.request(func() {
		b.offered++
		sequence = b.offered
		b.waiting = append(b.waiting, queuedTask{task, sequence})
	})
	return sequence, err
}

func (b *memoryBroker) Withdraw(_ context.Context, run string) {
	b.locked(func() {
		b.waiting = slices.DeleteFunc(b.waiting, func(t queuedTask) bool { return t.Lease.Run == run })
	})
}

func (b *memoryBroker) Tick(_ context.Context, tick uint64) error {
	return b.request(func() { b.reports <- bus.Delivery{Report: wire.Report{Tick: tick}} })
}

func (b *memoryBroker) Collect(ctx context.Context, receive func(bus.Delivery)) {
	for {
		select {
		case d := <-b.reports:
			var until chan struct{}
			b.locked(func() { until = b.heldUntil })
			if until != nil {
				<-until
			}
			receive(d)
		case <-ctx.Done():
			return
		}
	}
}

// memoryQueueState knows, as a NATS consumer does, only how many tasks wait and which was taken last.
type memoryQueueState struct {
	waiting int
	taken   uint64
}

func (q memoryQueueState) Holds(sequence uint64) bool { return q.waiting > 0 && sequence > q.taken }

func (b *memoryBroker) openQueue(context.Context, wire.QueueName) (state queueState, err error) {
	err = b.request(func() { state = memoryQueueState{waiting: len(b.waiting), taken: b.taken} })
	return state, err
}

func (b *memoryBroker) SetUp(context.Context) error { return b.request(func() { b.wiped = false }) }

func (b *memoryBroker) Intact(context.Context) (intact bool, err error) {
	err = b.request(func() { intact = !b.wiped })
	return intact, err
}

func (b *memoryBroker) Connected() bool { return b.request(func() {}) == nil }

func (b *memoryBroker) OnHeartbeat(_ context.Context, hear func(wire.Heartbeat)) error {
	b.hear = hear
	return nil
}

func (b *memoryBroker) OnEnquiry(_ context.Context, isWanted func(wire.Enquiry) bool) error {
	b.isWanted = isWanted
	return nil
}

// The rest have nothing to do: these tests' models have no blobs, and their workers need no roll call.

func (*memoryBroker) ID() string                             { return "test" }
func (*memoryBroker) Broken() error                          { return nil }
func (*memoryBroker) RemoveDeafStreams(context.Context) bool { return false }
func (*memoryBroker) CallRoll(wire.RollCall)                 {}
func (*memoryBroker) UnshareData(context.Context, string)    {}
func (*memoryBroker) acknowledge(bus.Delivery)               {}

func (*memoryBroker) ShareData(context.Context, string, func(io.Writer) error, func(bus.Progress)) error {
	return nil
}
