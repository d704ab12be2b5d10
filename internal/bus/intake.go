package bus

import (
	"context"
	"errors"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// An Intake takes tasks from one queue, one at a time, so that no worker hoards the queue.
type Intake struct {
	conn     *Conn
	queue    wire.QueueName
	consumer jetstream.Consumer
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
		task, err = wire.DecodeTask(payload)
	}
	if err == nil && task.Queue().Name() != in.queue {
		err = errors.New("it is in the wrong queue")
	}
	if err == nil {
		return &task, nil
	}
	if ctx.Err() == nil {
		in.conn.dropped("task", len(payload), err)
	}
	return nil, nil
}

func (in *Intake) pull(ctx context.Context) (_ jetstream.Msg, err error) {
	consumer := in.consumer
	if in.consumer = nil; consumer == nil {
		if consumer, err = in.conn.js.Consumer(ctx, taskStream, string(in.queue)); err != nil {
			return nil, err
		}
	}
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
	in.consumer = consumer
	return m, nil
}

// sendPatience is how long a worker holds a report that it cannot hand in. The coordinator may be gone for good.
const sendPatience = 15 * time.Second

// Send hands in a report. While the queue is full or the broker away it waits,
// which is how a slow coordinator slows its workers.
func (c *Conn) Send(ctx context.Context, r wire.Report) error {
	payload, err := r.Encode()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, sendPatience+transferTime(uint64(len(payload))))
	defer cancel()
	retry := func(attempt func() error) error {
		for wait := 2 * time.Millisecond; ; wait = min(2*wait, 500*time.Millisecond) {
			if err := attempt(); err == nil || !Pause(ctx, wait/2+rand.N(wait)) {
				return err
			}
		}
	}
	var m *nats.Msg
	if err := retry(func() (err error) {
		m, err = c.message(ctx, reportSubject(r.Lease.Coordinator), payload, maxInline)
		return err
	}); err != nil {
		return err
	}
	return retry(func() error {
		ctx, cancel := context.WithTimeout(ctx, transferTime(uint64(len(m.Data))))
		defer cancel()
		_, err := c.js.PublishMsg(ctx, m)
		return err
	})
}
