package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// ErrNoQueue says that the broker is set up, and no run has yet needed the queue.
var ErrNoQueue = errors.New("the queue has not been made")

// An Intake takes tasks from one queue, one at a time, so that no worker hoards the queue.
type Intake struct {
	conn  *Conn
	queue wire.QueueName
	// found says that the queue was there when it was last asked.
	found bool
}

// Intake returns a worker's side of a queue.
func (c *Conn) Intake(queue wire.QueueName) *Intake { return &Intake{conn: c, queue: queue} }

// Next waits a few seconds for a task, and returns nil if none comes. An error means
// that the queue is not there now. Once taken, a task is the coordinator's to watch,
// so while a large one is being fetched Next reports its lease as held.
func (in *Intake) Next(ctx context.Context, hold func(lease uint64, held bool)) (*wire.Task, error) {
	return in.take(ctx, hold, pullWait)
}

// Leftover is Next for a task that no other worker is waiting for. It hardly waits.
func (in *Intake) Leftover(ctx context.Context, hold func(lease uint64, held bool)) (*wire.Task, error) {
	return in.take(ctx, hold, time.Millisecond)
}

func (in *Intake) take(ctx context.Context, hold func(lease uint64, held bool), wait time.Duration) (*wire.Task, error) {
	m, err := in.pull(ctx, wait)
	if m == nil {
		return nil, err
	}
	_ = m.Respond(nil) // which acknowledges it
	if lease, err := strconv.ParseUint(m.Header.Get(leaseHeader), 10, 64); err == nil {
		hold(lease, true)
		defer hold(lease, false)
	}
	payload, err := in.conn.payload(ctx, m.Header, m.Data)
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

// pull returns the next message, or nil if none is there within wait. One that is on its way by then is still received.
func (in *Intake) pull(ctx context.Context, wait time.Duration) (*nats.Msg, error) {
	if !in.found {
		if err := in.find(ctx); err != nil {
			return nil, err
		}
	}
	m, err := in.request(ctx, wait)
	in.found = err == nil // otherwise the broker may have lost it
	return m, err
}

// find returns an error unless the queue is there. It asks only for names, as the broker
// answers a question about the queue itself by going through every worker that waits in it.
func (in *Intake) find(ctx context.Context) error {
	stream, err := in.conn.js.Stream(ctx, taskStream)
	if err != nil {
		return err
	}
	queues := stream.ConsumerNames(ctx)
	found := false
	for name := range queues.Name() { // to the end, which frees its goroutine
		found = found || name == string(in.queue)
	}
	if found {
		return nil
	}
	return cmp.Or(queues.Err(), ErrNoQueue)
}

func (in *Intake) request(ctx context.Context, wait time.Duration) (*nats.Msg, error) {
	answers, err := in.conn.awaitReplies()
	if err != nil {
		return nil, err
	}
	defer answers.close()
	subject := jetstream.DefaultAPIPrefix + "CONSUMER.MSG.NEXT." + taskStream + "." + string(in.queue)
	if err := in.conn.nc.PublishRequest(subject, answers.inbox, fmt.Appendf(nil, `{"batch":1,"expires":%d}`, wait)); err != nil {
		return nil, err
	}
	m, err := answers.next(ctx, maxInlineTask)
	switch {
	case err != nil:
		return nil, err
	case m.Header.Get(statusHeader) == "":
		return m, nil
	case m.Header.Get(statusHeader) == statusExpired:
		return nil, nil
	default:
		return nil, fmt.Errorf("the broker gives no task: %s", m.Header.Get("Description"))
	}
}
