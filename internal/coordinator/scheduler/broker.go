package scheduler

import (
	"context"
	"io"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// A broker is what the scheduler needs of the bus. Its methods are those of [bus.CoordinatorConn], but for the last two.
// The tests of timing put one in memory in its place, since NATS cannot run on their clock.
type broker interface {
	ID() string
	SetUp(context.Context) error
	Connected() bool
	Broken() error
	Intact(context.Context) (bool, error)
	RemoveDeafStreams(context.Context) (removed bool)

	OnHeartbeat(context.Context, func(wire.Heartbeat)) error
	OnEnquiry(context.Context, func(wire.Enquiry) bool) error
	CallRoll(wire.RollCall)

	ShareData(ctx context.Context, hash string, write func(io.Writer) error, observe func(bus.Progress)) error
	UnshareData(ctx context.Context, hash string)

	Offer(context.Context, wire.Task) (sequence uint64, err error)
	Withdraw(ctx context.Context, run string)
	Tick(ctx context.Context, tick uint64) error
	Collect(context.Context, func(bus.Delivery))

	// openQueue creates a queue if there is none, and returns its state.
	openQueue(context.Context, wire.QueueName) (queueState, error)
	// acknowledge frees the room that a report takes up in its queue.
	acknowledge(bus.Delivery)
}

// A queueState says whether the task that Offer gave a sequence number still waits for a worker.
type queueState interface{ Holds(sequence uint64) bool }

// natsBroker is the broker of every coordinator outside tests.
type natsBroker struct{ *bus.CoordinatorConn }

func (b natsBroker) openQueue(ctx context.Context, name wire.QueueName) (queueState, error) {
	return b.OpenQueue(ctx, name)
}

func (natsBroker) acknowledge(d bus.Delivery) { d.Ack() }
