package bus

import (
	"context"

	"github.com/nats-io/nats.go"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// Beat announces a worker.
func (c *Conn) Beat(h wire.Heartbeat) { c.announce(heartbeatSubject, h.Encode) }

// CallRoll asks every worker for a heartbeat now.
func (c *Conn) CallRoll(call wire.RollCall) { c.announce(rollCallSubject, call.Encode) }

// announce ignores failure, as an announcement that is lost is soon followed by the next.
func (c *Conn) announce(subject string, encode func() ([]byte, error)) {
	if message, err := encode(); err == nil {
		_ = c.nc.Publish(subject, message)
	}
}

// OnHeartbeat calls f, one call at a time, for each heartbeat until ctx is done.
func (c *Conn) OnHeartbeat(ctx context.Context, f func(wire.Heartbeat)) error {
	return listen(ctx, c, heartbeatSubject, "worker's heartbeat", wire.DecodeHeartbeat, f)
}

// OnRollCall calls f, one call at a time, for each roll call until ctx is done.
func (c *Conn) OnRollCall(ctx context.Context, f func(wire.RollCall)) error {
	return listen(ctx, c, rollCallSubject, "coordinator's roll call", wire.DecodeRollCall, f)
}

func listen[T any](ctx context.Context, c *Conn, subject, what string, decode func([]byte) (T, error), f func(T)) error {
	subscription, err := c.nc.Subscribe(subject, func(m *nats.Msg) {
		announcement, err := decode(m.Data)
		if err != nil {
			c.dropped(what, len(m.Data), err)
			return
		}
		f(announcement)
	})
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = subscription.Unsubscribe() })
	return nil
}
