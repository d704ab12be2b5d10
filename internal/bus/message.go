package bus

import (
	"bytes"
	"context"
	"crypto/rand"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// maxMessage bounds a message that travels through the object store.
	maxMessage = 128 << 20
	// spillHeader names the object that holds a message too large for a stream.
	spillHeader = "Maltgrid-Object"
	// leaseHeader lets a worker claim a task before it has fetched it.
	leaseHeader = "Maltgrid-Lease"
	// headerRoom is ample for those headers, which count against a broker's max_payload.
	headerRoom = 512
)

// inlineLimit is the largest payload that a message can carry, with room for its headers.
func (c *Conn) inlineLimit() int { return int(min(c.nc.MaxPayload(), maxInline)) - headerRoom }

// message wraps a payload for a stream. One that is too large goes to the object store, and the message names it.
func (c *Conn) message(ctx context.Context, subject string, payload []byte, limit int) (*nats.Msg, error) {
	if len(payload) <= min(limit, c.inlineLimit()) {
		return &nats.Msg{Subject: subject, Header: nats.Header{}, Data: payload}, nil
	}
	name := rand.Text()
	if err := c.putObject(ctx, spillBucket, name, bytes.NewReader(payload)); err != nil {
		return nil, err
	}
	return &nats.Msg{Subject: subject, Header: nats.Header{spillHeader: {name}}}, nil
}

// payload undoes message.
func (c *Conn) payload(ctx context.Context, m jetstream.Msg) ([]byte, error) {
	name := m.Headers().Get(spillHeader)
	if name == "" {
		return m.Data(), nil
	}
	defer c.deleteObject(ctx, spillBucket, name)
	return c.getObject(ctx, spillBucket, name, maxMessage)
}
