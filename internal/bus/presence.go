package bus

import (
	"context"
	"errors"
	"strings"

	"github.com/nats-io/nats.go"
)

// rollCall asks every worker for a heartbeat now, and to look again for its queues.
type rollCall struct{}

// Beat announces a worker. One that is lost is soon followed by the next.
func (c *Conn) Beat(h Heartbeat) { announce(c, heartbeatSubject, h) }

// CallRoll asks every worker for a heartbeat now.
func (c *Conn) CallRoll() { announce(c, rollCallSubject, rollCall{}) }

func announce[T any](c *Conn, subject string, header T) {
	if message, err := encode(header, nil); err == nil {
		_ = c.nc.Publish(subject, message)
	}
}

// OnHeartbeat calls f, one call at a time, for each heartbeat until ctx is done.
func (c *Conn) OnHeartbeat(ctx context.Context, f func(Heartbeat)) error {
	return listen(ctx, c, heartbeatSubject, "worker's heartbeat", func(h Heartbeat) {
		if h.Worker == "" || len(h.Worker) > 200 || h.Slots < 0 || h.Slots > 1<<16 || strings.ContainsFunc(h.Worker+h.SIMD, func(r rune) bool { return r < ' ' }) {
			c.dropped("worker's heartbeat", 0, errors.New("a field is out of range"))
			return
		}
		f(h)
	})
}

// OnRollCall calls f for each roll call until ctx is done.
func (c *Conn) OnRollCall(ctx context.Context, f func()) error {
	return listen(ctx, c, rollCallSubject, "coordinator's roll call", func(rollCall) { f() })
}

func listen[T any](ctx context.Context, c *Conn, subject, what string, f func(T)) error {
	subscription, err := c.nc.Subscribe(subject, func(m *nats.Msg) {
		var header T
		if _, err := decode(m.Data, &header); err != nil {
			c.dropped(what, len(m.Data), err)
			return
		}
		f(header)
	})
	if err == nil {
		context.AfterFunc(ctx, func() { _ = subscription.Unsubscribe() })
	}
	return err
}
