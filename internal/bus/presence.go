package bus

import (
	"context"
	"errors"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// Beat announces a worker. Where a broker takes only small messages, several heartbeats share the list of leases.
func (c *Conn) Beat(h wire.Heartbeat) {
	message, err := h.Encode()
	if err != nil {
		return
	}
	if err := c.nc.Publish(heartbeatSubject, message); errors.Is(err, nats.ErrMaxPayload) && len(h.Leases) > 1 {
		for some := range slices.Chunk(h.Leases, (len(h.Leases)+1)/2) {
			part := h
			part.Leases = some
			c.Beat(part)
		}
	}
}

// CallRoll asks every worker for a heartbeat now. Like Beat, it ignores failure, as the next roll call soon follows.
func (c *Conn) CallRoll(call wire.RollCall) {
	if message, err := call.Encode(); err == nil {
		_ = c.nc.Publish(rollCallSubject, message)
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
	return c.subscribe(ctx, subject, func(m *nats.Msg) {
		announcement, err := decode(m.Data)
		if err != nil {
			c.dropped(what, len(m.Data), err)
			return
		}
		f(announcement)
	})
}

func (c *Conn) subscribe(ctx context.Context, subject string, handle nats.MsgHandler) error {
	subscription, err := c.nc.Subscribe(subject, handle)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = subscription.Unsubscribe() })
	return nil
}
