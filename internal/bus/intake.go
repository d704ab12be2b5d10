package bus

import (
	"context"
	"errors"
	"strconv"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// An Intake takes tasks from one queue, one at a time, so that no worker hoards the queue.
type Intake struct {
	conn     *Conn
	queue    wire.QueueName
	consumer jetstream.Consumer // nil until it is looked up, and after a failure
}

// Intake returns a worker's side of a queue.
func (c *Conn) Intake(queue wire.QueueName) *Intake { return &Intake{conn: c, queue: queue} }

// Next waits a few seconds for a task, and returns nil if none comes. An error means
// that the queue is not there now. Once taken, a task is the coordinator's to watch,
// so while a large one is being fetched Next reports its lease as held.
func (in *Intake) Next(ctx context.Context, hold func(lease uint64, held bool)) (*wire.Task, error) {
	m, err := in.pull(ctx)
	if m == nil {
		return nil, err
	}
	_ = m.Ack()
	if lease, err := strconv.ParseUint(m.Headers().Get(leaseHeader), 10, 64); err == nil {
		hold(lease, true)
		defer hold(lease, false)
	}
	payload, err := in.conn.payload(ctx, m)
	var task wire.Task
	if err == nil {
		task, err = in.decode(payload)
	}
	if err == nil {
		return &task, nil
	}
	if ctx.Err() == nil {
		in.conn.dropped("task", len(payload), err)
	}
	return nil, nil
}

func (in *Intake) decode(payload []byte) (wire.Task, error) {
	task, err := wire.DecodeTask(payload)
	if err != nil {
		return wire.Task{}, err
	}
	if task.Queue().Name() != in.queue {
		return wire.Task{}, errors.New("it is in the wrong queue")
	}
	return task, nil
}

// pull returns the next message, or nil if none comes within pullWait.
func (in *Intake) pull(ctx context.Context) (jetstream.Msg, error) {
	if in.consumer == nil {
		consumer, err := in.conn.js.Consumer(ctx, taskStream, string(in.queue))
		if err != nil {
			return nil, err
		}
		in.consumer = consumer
	}
	m, err := fetchOne(ctx, in.consumer)
	if err != nil {
		in.consumer = nil // the broker may have lost it
	}
	return m, err
}

func fetchOne(ctx context.Context, consumer jetstream.Consumer) (jetstream.Msg, error) {
	request, cancel := context.WithTimeout(ctx, pullWait)
	defer cancel()
	batch, err := consumer.Fetch(1, jetstream.FetchContext(request))
	if err != nil {
		return nil, err
	}
	m := <-batch.Messages()
	if m == nil && request.Err() == nil && batch.Error() != nil {
		return nil, batch.Error()
	}
	return m, nil
}
