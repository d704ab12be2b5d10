package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/maltgrid/maltgrid/internal/support/heap"
)

// readerLifetime clears away the consumer of a download that was cut off.
const readerLifetime = time.Minute

// A download reads an object's chunks, which are a stream's messages on one subject.
type download struct {
	transfer
	limit uint64

	// info describes the object, and is nil until it has been looked up. The fields below belong to the upload that it describes.
	info    *jetstream.ObjectInfo
	content []byte
	chunks  int
	// lastSequence is the last chunk's number in the stream.
	lastSequence uint64
	// ranDry says that the broker had no more chunks to give.
	ranDry bool
}

var errRanDry = errors.New("the broker has fewer chunks than it should")

func (d *download) run(ctx context.Context) ([]byte, error) {
	if err := d.persist(ctx, d.attempt); err != nil {
		return nil, err
	}
	return d.content, nil
}

func (d *download) attempt(ctx context.Context) error {
	if err := d.lookUp(ctx); err != nil {
		return err
	}
	if d.ranDry {
		if err := d.checkWhole(ctx); err != nil {
			return err
		}
	}
	if d.left() == 0 {
		return nil
	}
	reader, err := d.conn.js.CreateConsumer(ctx, bucketStream(d.bucket), jetstream.ConsumerConfig{
		FilterSubject:     chunkSubject(d.bucket, d.info.NUID),
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       d.lastSequence + 1,
		AckPolicy:         jetstream.AckNonePolicy,
		InactiveThreshold: readerLifetime,
		MemoryStorage:     true,
		Replicas:          1,
	})
	if err != nil {
		return err
	}
	path := bucketStream(d.bucket) + "." + reader.CachedInfo().Name
	defer d.conn.tell(jetstream.DefaultAPIPrefix + "CONSUMER.DELETE." + path)
	return d.pull(ctx, jetstream.DefaultAPIPrefix+"CONSUMER.MSG.NEXT."+path, reader.CachedInfo().Config.MaxRequestBatch)
}

// tell makes a request of JetStream without waiting for the answer.
func (c *Conn) tell(subject string) { _ = c.nc.PublishRequest(subject, c.nc.NewInbox(), nil) }

func (d *download) left() int { return int(d.info.Chunks) - d.chunks }

// lookUp finds the object, and starts afresh if it has been uploaded again.
func (d *download) lookUp(ctx context.Context) error {
	info, err := d.conn.objectInfo(ctx, d.bucket, d.name)
	switch {
	case errors.Is(err, ErrNoObject):
		return lastingError{err}
	case err != nil:
		return err
	case info.Size > d.limit:
		return lastingError{fmt.Errorf("an object of %d bytes is over the limit of %d", info.Size, d.limit)}
	case d.info != nil && info.NUID == d.info.NUID && info.ModTime.Equal(d.info.ModTime):
		return nil
	}
	d.info = info
	d.content = heap.Make[byte](int(info.Size))[:0]
	d.chunks = 0
	d.lastSequence = 0
	d.ranDry = false
	d.progress.Size = int64(info.Size)
	d.moved(0)
	return nil
}

// checkWhole removes the object if the broker's own count shows that it lacks chunks, so that it is uploaded again.
// No weaker evidence is enough, as other workers may be reading the object.
func (d *download) checkWhole(ctx context.Context) error {
	held, err := d.conn.countChunks(ctx, d.bucket, d.info.NUID)
	if err != nil {
		return err
	}
	d.ranDry = false
	if held >= int(d.info.Chunks) {
		return nil
	}
	d.conn.deleteObject(ctx, d.bucket, d.name)
	return lastingError{fmt.Errorf("%w: its copy is incomplete", ErrNoObject)}
}

// pull asks a consumer for the remaining chunks, as fast as they arrive. mostAtOnce is the broker's limit on one request, or 0.
func (d *download) pull(ctx context.Context, subject string, mostAtOnce int) error {
	answers, err := d.conn.awaitReplies()
	if err != nil {
		return err
	}
	defer answers.close()
	link := d.conn.downlink
	size := int(d.info.Size / uint64(d.info.Chunks))
	asked := 0 // and not yet arrived
	defer func() { link.lost(asked * size) }()

	for delivered := uint64(1); d.left() > 0; delivered++ {
		wanted := min(d.left(), mostChunksInFlight) - asked
		if mostAtOnce > 0 {
			wanted = min(wanted, mostAtOnce)
		}
		batch, err := link.takeUpTo(ctx, wanted, size, asked == 0)
		if err != nil {
			return err
		}
		asked += batch
		if batch > 0 {
			request := fmt.Appendf(nil, `{"batch":%d,"no_wait":true}`, batch)
			if err := d.conn.nc.PublishRequest(subject, answers.inbox, request); err != nil {
				return err
			}
		}
		m, err := answers.next(ctx, max(size, maxInlineTask))
		if err != nil {
			return err
		}
		if err := d.accept(ctx, m, delivered); err != nil {
			return err
		}
		asked--
		link.arrived(size, time.Now())
	}
	return nil
}

// accept adds a message to the content, if it is the delivery that is expected next from the consumer.
func (d *download) accept(ctx context.Context, m *nats.Msg, delivered uint64) error {
	metadata, err := m.Metadata()
	if err != nil { // it is no chunk, but word that there is none
		d.ranDry = true
		return errRanDry
	}
	if metadata.Sequence.Consumer != delivered {
		return errors.New("a chunk was lost on the way")
	}
	if len(m.Data) > cap(d.content)-len(d.content) {
		d.conn.deleteObject(ctx, d.bucket, d.name)
		return lastingError{fmt.Errorf("%w: its copy is longer than it says", ErrNoObject)}
	}
	d.content = append(d.content, m.Data...)
	d.chunks++
	d.lastSequence = metadata.Sequence.Stream
	d.moved(len(d.content))
	return nil
}
