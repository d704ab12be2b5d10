package bus

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// ErrNoObject reports that the broker does not have an object, or has it damaged.
var ErrNoObject = errors.New("the broker lacks the object")

const (
	// maxObject bounds what a worker will allocate for a model's blob.
	maxObject = 4 << 30
	// chunkBytes take about a second on the slowest link. A broker with a small max_payload gets smaller ones.
	chunkBytes = 64 << 10
	// dataLifetime clears away the blobs of a coordinator that never came back.
	dataLifetime = 24 * time.Hour
	// spillBucketBytes has room for eight of the largest messages.
	spillBucketBytes = 8 * maxMessage
	// bucketWait allows for two exchanges: looking for a bucket, and creating it.
	bucketWait = 2 * requestWait
)

// These are the names that NATS's object store uses.
func bucketStream(bucket string) string     { return "OBJ_" + bucket }
func chunkSubject(bucket, id string) string { return "$O." + bucket + ".C." + id }
func anyRecordSubject(bucket string) string { return "$O." + bucket + ".M.>" }
func recordSubject(bucket, name string) string {
	return "$O." + bucket + ".M." + base64.URLEncoding.EncodeToString([]byte(name))
}

// bucketConfig describes the stream behind an object store.
func bucketConfig(bucket string) jetstream.StreamConfig {
	config := jetstream.StreamConfig{
		Name:        bucketStream(bucket),
		Subjects:    []string{chunkSubject(bucket, ">"), anyRecordSubject(bucket)},
		Discard:     jetstream.DiscardNew,
		MaxAge:      dataLifetime,
		MaxBytes:    unlimited,
		AllowRollup: true,
		AllowDirect: true,
	}
	if bucket == spillBucket {
		config.MaxAge = staleAfter
		config.MaxBytes = spillBucketBytes
	}
	return config
}

// ensureBucket creates an object store when it is first needed.
func (c *Conn) ensureBucket(ctx context.Context, bucket string) error {
	ctx, cancel := context.WithTimeout(ctx, bucketWait)
	defer cancel()
	return c.ensureStream(ctx, bucketConfig(bucket))
}

// objectInfo returns ErrNoObject if there is no such object, or no such bucket.
func (c *Conn) objectInfo(ctx context.Context, bucket, name string) (*jetstream.ObjectInfo, error) {
	objects, err := c.js.ObjectStore(ctx, bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil, ErrNoObject
	}
	if err != nil {
		return nil, err
	}
	info, err := objects.GetInfo(ctx, name)
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return nil, ErrNoObject
	}
	return info, err
}

// countChunks asks how many chunks the broker holds of the object with the given ID.
func (c *Conn) countChunks(ctx context.Context, bucket, id string) (int, error) {
	stream, err := c.js.Stream(ctx, bucketStream(bucket))
	if err != nil {
		return 0, err
	}
	subject := chunkSubject(bucket, id)
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(subject))
	if err != nil {
		return 0, err
	}
	return int(info.State.Subjects[subject]), nil
}

// deleteObject leaves no record of the object. The one that NATS's object store leaves would keep the
// broker's block of 8 MB in its memory for some seconds. What cannot be deleted now expires later.
func (c *Conn) deleteObject(ctx context.Context, bucket, name string) {
	stream, err := c.js.Stream(ctx, bucketStream(bucket))
	if err != nil {
		return
	}
	record, err := stream.GetLastMsgForSubject(ctx, recordSubject(bucket, name))
	if err != nil {
		return
	}
	var info jetstream.ObjectInfo
	if err := json.Unmarshal(record.Data, &info); err != nil || info.Deleted {
		return
	}
	// The record goes first, so that no reader finds it without its chunks.
	for _, subject := range []string{recordSubject(bucket, name), chunkSubject(bucket, info.NUID)} {
		_ = stream.Purge(ctx, jetstream.WithPurgeSubject(subject))
	}
}
