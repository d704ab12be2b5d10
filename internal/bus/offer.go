package bus

import (
	"context"
	"strconv"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// maxWaitingWorkers bounds the requests that wait on one queue. The default of 512 would cap a fleet.
const maxWaitingWorkers = 1 << 17

// A QueueState says which tasks still wait in a queue.
type QueueState struct {
	delivered uint64 // the number of the last task that a worker took
	pending   uint64 // how many wait
}

// Holds reports whether the task that Offer gave this number still waits for a worker.
func (q QueueState) Holds(sequence uint64) bool { return q.pending > 0 && sequence > q.delivered }

// OpenQueue returns the state of a queue, creating the queue if there is none.
func (c *CoordinatorConn) OpenQueue(ctx context.Context, queue wire.QueueName) (QueueState, error) {
	consumer, err := c.js.Consumer(ctx, taskStream, string(queue))
	if missing(err) {
		// A task is delivered once. If it is lost, the coordinator sends a new task from the chain's last stored state.
		consumer, err = c.js.CreateOrUpdateConsumer(ctx, taskStream, jetstream.ConsumerConfig{
			Durable:       string(queue),
			FilterSubject: taskSubject(queue, "*", "*"),
			AckPolicy:     jetstream.AckExplicitPolicy,
			MaxDeliver:    1,
			MaxAckPending: unlimited,
			MaxWaiting:    maxWaitingWorkers,
		})
		c.CallRoll(wire.RollCall{}) // wakes the workers who wait for the queue
	}
	if err != nil {
		return QueueState{}, err
	}
	info := consumer.CachedInfo()
	return QueueState{delivered: info.Delivered.Stream, pending: info.NumPending}, nil
}

// Offer queues a task and returns its number in the stream.
func (c *CoordinatorConn) Offer(ctx context.Context, t wire.Task) (sequence uint64, err error) {
	payload, err := t.Encode()
	if err != nil {
		return 0, err
	}
	m, err := c.message(ctx, taskSubject(t.Queue().Name(), c.id, t.Lease.Run), payload, maxInlineTask)
	if err != nil {
		return 0, explain(err)
	}
	m.Header.Set(leaseHeader, strconv.FormatUint(t.Lease.ID, 10))
	ack, err := c.publish(ctx, m)
	if err != nil {
		return 0, explain(err)
	}
	return ack.Sequence, nil
}

// Withdraw removes a run's waiting tasks. A task that it misses is run, and its result is ignored.
func (c *CoordinatorConn) Withdraw(ctx context.Context, run string) {
	_ = c.purge(ctx, taskStream, taskSubject("*", c.id, run))
}
