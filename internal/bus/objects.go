package bus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// ErrNoObject reports that the broker does not have an object, or has it damaged.
var ErrNoObject = errors.New("the broker lacks the object")

const (
	// maxObject bounds what a worker will allocate for a model's blob.
	maxObject = 4 << 30
	// chunkBytes is the object store's default size of chunk, which a broker with a small max_payload lowers.
	chunkBytes = 128 << 10
	// dataLifetime clears away the blobs of a coordinator that never came back.
	dataLifetime = 24 * time.Hour
	// spillBucketBytes has room for eight of the largest messages.
	spillBucketBytes = 8 * maxMessage
	// bucketWait allows for two exchanges: looking for a bucket, and creating it.
	bucketWait = 2 * requestWait
)

// bucket returns an object store, creating it when first needed.
func (c *Conn) bucket(ctx context.Context, name string) (objects jetstream.ObjectStore, err error) {
	ctx, cancel := context.WithTimeout(ctx, bucketWait)
	defer cancel()
	objects, err = c.js.ObjectStore(ctx, name)
	if !errors.Is(err, jetstream.ErrBucketNotFound) {
		return objects, err
	}
	config := jetstream.ObjectStoreConfig{Bucket: name, TTL: dataLifetime}
	if name == spillBucket {
		config.TTL = staleAfter
		config.MaxBytes = spillBucketBytes
	}
	err = c.replicated(ctx, func(replicas int) (err error) {
		config.Replicas = replicas
		objects, err = c.js.CreateObjectStore(ctx, config)
		return err
	})
	return objects, err
}

func (c *Conn) putObject(ctx context.Context, bucket, name string, content io.Reader) error {
	objects, err := c.bucket(ctx, bucket)
	if err != nil {
		return err
	}
	ctx, guard := guardAgainstStall(ctx)
	defer guard.stop()
	chunks := &jetstream.ObjectMetaOptions{ChunkSize: uint32(min(chunkBytes, c.inlineLimit()))}
	_, err = objects.Put(ctx, jetstream.ObjectMeta{Name: name, Opts: chunks}, guard.watch(content))
	return err
}

func (c *Conn) getObject(outer context.Context, bucket, name string, limit uint64) ([]byte, error) {
	objects, err := c.bucket(outer, bucket)
	if err != nil {
		return nil, err
	}
	ctx, guard := guardAgainstStall(outer)
	defer guard.stop()
	object, err := objects.Get(polled{ctx}, name)
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return nil, ErrNoObject
	}
	if err != nil {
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
	_, err = io.ReadFull(guard.watch(object), content)
	if err == nil {
		return content, nil
	}
	// A failed upload can leave an object that lacks chunks. If the link was sound, that is what this is.
	linkWasSound := outer.Err() == nil && c.Connected() && c.nc.Stats().Reconnects == reconnects
	if linkWasSound {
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
