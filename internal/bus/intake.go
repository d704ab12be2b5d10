package bus

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// An Intake takes tasks of one kind, one at a time, so that no worker hoards the queue.
type Intake struct {
	conn     *Conn
	kind     Kind
	consumer jetstream.Consumer
}

// Intake returns a worker's side of a kind's queue.
func (c *Conn) Intake(kind Kind) *Intake { return &Intake{conn: c, kind: kind} }

// Next waits a few seconds for a task, and returns nil if none comes. An error
// means that the queue is not there now. Once taken, a task is the coordinator's to watch.
func (in *Intake) Next(ctx context.Context) (task *Task, err error) {
	if in.consumer == nil {
		if in.consumer, err = in.conn.js.Consumer(ctx, taskStream, string(in.kind)); err != nil {
			in.consumer = nil
			return nil, err
		}
	}
	err = pull(ctx, in.consumer, 1, func(m jetstream.Msg) {
		_ = m.Ack()
		payload, err := in.conn.payload(ctx, m)
		var t Task
		if err == nil {
			t, err = DecodeTask(payload)
		}
		if err == nil && t.Model.Kind != in.kind {
			err = errors.New("it is in the wrong queue")
		}
		if err != nil {
			in.conn.dropped("task", len(payload), err)
			return
		}
		task = &t
	})
	if err != nil && task == nil {
		in.consumer = nil
		return nil, err
	}
	return task, nil
}

// sendPatience is how long a worker holds a report that it cannot hand in. The coordinator may be gone for good.
const sendPatience = 15 * time.Second

// Send hands in a report. While the queue is full or the broker away it waits,
// which is how a slow coordinator slows its workers.
func (c *Conn) Send(ctx context.Context, r Report) error {
	payload, err := r.Encode()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, sendPatience+transferTime(uint64(len(payload))))
	defer cancel()
	retry := func(attempt func() error) error {
		for wait := 2 * time.Millisecond; ; wait = min(2*wait, 500*time.Millisecond) {
			if err := attempt(); err == nil || !pause(ctx, wait/2+rand.N(wait)) {
				return err
			}
		}
	}
	var m *nats.Msg
	if err := retry(func() (err error) {
		m, err = c.message(ctx, reportSubject(r.Lease.Coordinator), payload)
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
