package bus

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"time"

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
	// leastPayload is the smallest max_payload that has room for those, and for the requests that set up the streams.
	leastPayload = 1024
)

// inlineLimit is the largest payload that a message can carry, with room for its headers.
func (c *Conn) inlineLimit() int { return int(min(c.nc.MaxPayload(), maxInline)) - headerRoom }

// message wraps a payload for a stream. A payload that is too large goes to the object store, and the message names the object.
func (c *Conn) message(ctx context.Context, subject string, payload []byte, limit int) (*nats.Msg, error) {
	if len(payload) <= min(limit, c.inlineLimit()) {
		return &nats.Msg{Subject: subject, Header: nats.Header{}, Data: payload}, nil
	}
	name := rand.Text()
	if err := c.ensureBucket(ctx, spillBucket); err != nil {
		return nil, err
	}
	u := upload{transfer: c.spill(name), source: bytes.NewReader(payload)}
	if err := u.run(ctx); err != nil {
		return nil, err
	}
	return &nats.Msg{Subject: subject, Header: nats.Header{spillHeader: {name}}}, nil
}

// payload returns the payload that message wrapped, fetching it from the object store if it went there.
func (c *Conn) payload(ctx context.Context, header nats.Header, data []byte) ([]byte, error) {
	name := header.Get(spillHeader)
	if name == "" {
		return data, nil
	}
	defer c.deleteObject(ctx, spillBucket, name)
	d := download{transfer: c.spill(name), limit: maxMessage}
	return d.run(ctx)
}

// spill describes the transfer of a large message through the object store.
// The transfer may be given up, as a lost message is sent again.
func (c *Conn) spill(name string) transfer {
	return transfer{conn: c, bucket: spillBucket, name: name, patience: sendPatience}
}

// publish puts a message in a stream when the link has room for it.
func (c *Conn) publish(ctx context.Context, m *nats.Msg) (*jetstream.PubAck, error) {
	size := len(m.Data)
	if err := c.uplink.take(ctx, size); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, transferTime(size))
	defer cancel()
	began := time.Now()
	ack, err := c.js.PublishMsg(ctx, m)
	if size >= chunkBytes && time.Since(began) > 2*paceMemory {
		c.lastLongPublish.Store(new(time.Now()))
	}
	if _, refused := errors.AsType[*jetstream.APIError](err); err == nil || refused {
		c.uplink.arrived(size, time.Now())
	} else {
		c.uplink.lost(size)
	}
	return ack, err
}
