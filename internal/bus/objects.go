package bus

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrNoObject reports that the broker does not have an object, or has it damaged.
var ErrNoObject = errors.New("the broker lacks the object")

const (
	maxObject = 4 << 30
	// maxMessage bounds a message that travels through the object store.
	maxMessage = 128 << 20
	// spillHeader names the object that holds a message too large for a stream.
	spillHeader = "Maltgrid-Object"
	// leaseHeader lets a worker claim a task before it has fetched it.
	leaseHeader = "Maltgrid-Lease"
)

// transferTime allows for a link of 200 kB/s.
func transferTime(size uint64) time.Duration {
	return requestWait + time.Duration(size)*5*time.Microsecond
}

// bucket returns an object store, creating it when first needed.
func (c *Conn) bucket(ctx context.Context, name string) (objects jetstream.ObjectStore, err error) {
	ctx, cancel := context.WithTimeout(ctx, 2*requestWait)
	defer cancel()
	if objects, err = c.js.ObjectStore(ctx, name); !errors.Is(err, jetstream.ErrBucketNotFound) {
		return objects, err
	}
	config := jetstream.ObjectStoreConfig{Bucket: name, TTL: 24 * time.Hour}
	if name == spillBucket {
		config.TTL, config.MaxBytes = staleAfter, 1<<30
	}
	err = c.replicated(ctx, func(replicas int) (err error) {
		config.Replicas = replicas
		objects, err = c.js.CreateObjectStore(ctx, config)
		return err
	})
	return objects, err
}

// stallGuard returns a context that ends when nothing has been read through the reader for a while.
func stallGuard(ctx context.Context) (_ context.Context, wrap func(io.Reader) io.Reader, stop func()) {
	patience := 2 * transferTime(maxInline)
	ctx, cancel := context.WithTimeout(ctx, transferTime(maxObject))
	timer := time.AfterFunc(patience, cancel)
	wrap = func(r io.Reader) io.Reader {
		return io.TeeReader(r, writerFunc(func(p []byte) (int, error) {
			timer.Reset(patience)
			return len(p), nil
		}))
	}
	return ctx, wrap, func() { timer.Stop(); cancel() }
}

// A polled context always has a second left. Given no deadline, nats.go allows a whole
// transfer five seconds; given one, a blocked Read does not look at the context before it.
type polled struct{ context.Context }

func (polled) Deadline() (time.Time, bool) { return time.Now().Add(time.Second), true }

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func (c *Conn) putObject(ctx context.Context, bucket, name string, content io.Reader) error {
	objects, err := c.bucket(ctx, bucket)
	if err != nil {
		return err
	}
	ctx, wrap, stop := stallGuard(ctx)
	defer stop()
	chunks := &jetstream.ObjectMetaOptions{ChunkSize: uint32(min(128<<10, c.inlineLimit()))}
	_, err = objects.Put(ctx, jetstream.ObjectMeta{Name: name, Opts: chunks}, wrap(content))
	return err
}

func (c *Conn) getObject(outer context.Context, bucket, name string, limit uint64) ([]byte, error) {
	objects, err := c.bucket(outer, bucket)
	if err != nil {
		return nil, err
	}
	ctx, wrap, stop := stallGuard(outer)
	defer stop()
	object, err := objects.Get(polled{ctx}, name)
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return nil, ErrNoObject
	} else if err != nil {
		return nil, err
	}
	defer object.Close()
	info, err := object.Info()
	if err != nil {
		return nil, err
	}
	if info.Size > limit {
		return nil, fmt.Errorf("an object of %d bytes is over the limit of %d", info.Size, limit)
	}
	content := make([]byte, info.Size)
	reconnects := c.nc.Stats().Reconnects
	_, err = io.ReadFull(wrap(object), content)
	// A failed upload can leave an object that lacks chunks. If the link was sound, that is what this is.
	if err != nil && outer.Err() == nil && c.Connected() && c.nc.Stats().Reconnects == reconnects {
		c.deleteObject(outer, bucket, name)
		return nil, fmt.Errorf("%w: its copy is incomplete: %w", ErrNoObject, err)
	}
	return content, err
}

func (c *Conn) deleteObject(ctx context.Context, bucket, name string) {
	// What cannot be deleted now expires later.
	if objects, err := c.js.ObjectStore(ctx, bucket); err == nil {
		_ = objects.Delete(ctx, name)
	}
}

// FetchData returns a coordinator's object, after checking it against the hash that names it.
func (c *Conn) FetchData(ctx context.Context, coordinator, hash string) ([]byte, error) {
	content, err := c.getObject(ctx, dataBucket, coordinator+"/"+hash, maxObject)
	if err != nil {
		return nil, err
	}
	if sum := sha256.Sum256(content); hex.EncodeToString(sum[:]) != hash {
		c.deleteObject(ctx, dataBucket, coordinator+"/"+hash)
		return nil, fmt.Errorf("%w: its copy fails its hash", ErrNoObject)
	}
	return content, nil
}

// inlineLimit is the largest payload that a message can carry, with room for its headers.
func (c *Conn) inlineLimit() int { return int(min(c.nc.MaxPayload(), maxInline)) - 512 }

// message wraps a payload for a stream. One that is too large goes to the object store, and the message names it.
func (c *Conn) message(ctx context.Context, subject string, payload []byte, limit int) (*nats.Msg, error) {
	if len(payload) <= min(limit, c.inlineLimit()) {
		return &nats.Msg{Subject: subject, Header: nats.Header{}, Data: payload}, nil
	}
	name := rand.Text()
	return &nats.Msg{Subject: subject, Header: nats.Header{spillHeader: {name}}}, c.putObject(ctx, spillBucket, name, bytes.NewReader(payload))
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
