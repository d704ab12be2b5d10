package bus

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// An upload publishes an object's chunks, and then the record that names them.
type upload struct {
	transfer
	source io.Reader

	// id is the last token of the chunks' subject. tag begins each chunk's message ID, by which the broker drops a chunk that is
	// sent twice.
	id, tag   string
	chunkSize int
	digest    hash.Hash
	// unconfirmed are the chunks that have been read from the source, and that the broker is not known to have.
	unconfirmed [][]byte
	sourceEnded bool
	// These fields describe the confirmed chunks. lastSequence is the sequence number of the last of them in the stream.
	chunks, size int
	lastSequence uint64
}

// objectID follows from the name alone, so that what an unfinished upload left can be found.
func objectID(name string) string {
	const idBytes = 12 // as many as NATS's own IDs tell apart
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%X", sum[:idBytes])
}

// run uploads the object to a bucket that must exist. If it fails, it removes its chunks, provided that the broker can be reached.
func (u *upload) run(ctx context.Context) error {
	u.id = objectID(u.name)
	u.tag = rand.Text()
	u.chunkSize = min(chunkBytes, u.conn.inlineLimit())
	u.digest = sha256.New()
	err := u.persist(ctx, u.attempt)
	if err != nil {
		tidying, cancel := context.WithTimeout(context.WithoutCancel(ctx), resumeWait)
		defer cancel()
		_ = u.conn.purge(tidying, bucketStream(u.bucket), chunkSubject(u.bucket, u.id))
	}
	return err
}

func (u *upload) attempt(ctx context.Context) error {
	err := u.sendChunks(ctx)
	if err == nil {
		err = u.sendRecord(ctx)
	}
	// Trying again is of no use: a refusal would be repeated, and if the bucket is gone then so are the chunks sent so far.
	if _, refused := errors.AsType[*jetstream.APIError](err); refused || errors.Is(err, nats.ErrNoResponders) {
		return lastingError{err}
	}
	return err
}

func (u *upload) sendChunks(ctx context.Context) error {
	answers, err := u.conn.awaitNumberedReplies()
	if err != nil {
		return err
	}
	defer answers.close()
	link := u.conn.uplink
	sent := 0 // of the unconfirmed chunks
	defer func() { link.lost(sent * u.chunkSize) }()

	for {
		if err := u.readAhead(sent + 1); err != nil {
			return lastingError{err}
		}
		if len(u.unconfirmed) == 0 {
			return nil
		}
		room, err := link.takeUpTo(ctx, min(1, len(u.unconfirmed)-sent, mostChunksInFlight-sent), u.chunkSize, sent == 0)
		if err != nil {
			return err
		}
		if room > 0 {
			sent++
			if err := u.send(sent-1, answers); err != nil {
				return err
			}
			continue
		}
		if err := u.confirm(ctx, answers); err != nil {
			return err
		}
		sent--
		link.arrived(u.chunkSize, time.Now())
	}
}

// readAhead reads from the source until the given number of chunks are unconfirmed, or the source ends.
func (u *upload) readAhead(chunks int) error {
	for len(u.unconfirmed) < chunks && !u.sourceEnded {
		chunk := make([]byte, u.chunkSize)
		n, err := io.ReadFull(u.source, chunk)
		u.sourceEnded = err == io.EOF || err == io.ErrUnexpectedEOF //nolint:errorlint // only ReadFull's own mean the end
		if err != nil && !u.sourceEnded {
			return err
		}
		if n > 0 {
			u.digest.Write(chunk[:n])
			u.unconfirmed = append(u.unconfirmed, chunk[:n])
		}
	}
	return nil
}

// send publishes one of the unconfirmed chunks.
func (u *upload) send(i int, answers *replies) error {
	number := u.chunks + i
	return u.conn.nc.PublishMsg(&nats.Msg{
		Subject: chunkSubject(u.bucket, u.id),
		Reply:   answers.subject(number),
		Header:  nats.Header{jetstream.MsgIDHeader: {fmt.Sprint(u.tag, number)}},
		Data:    u.unconfirmed[i],
	})
}

// confirm waits for the broker's acknowledgement of the first unconfirmed chunk.
func (u *upload) confirm(ctx context.Context, answers *replies) error {
	m, err := answers.next(ctx, maxInlineTask)
	if err != nil {
		return err
	}
	var answer struct {
		Sequence uint64              `json:"seq"`
		Error    *jetstream.APIError `json:"error"`
	}
	err = json.Unmarshal(m.Data, &answer)
	switch {
	case err != nil:
		return err
	case answer.Error != nil:
		return answer.Error
	case m.Subject != answers.subject(u.chunks):
		return errors.New("a chunk was lost on the way")
	case answer.Sequence <= u.lastSequence:
		return lastingError{errors.New("the broker has the chunks out of order")}
	}
	u.lastSequence = answer.Sequence
	u.chunks++
	u.size += len(u.unconfirmed[0])
	u.unconfirmed = u.unconfirmed[1:]
	u.moved(u.size)
	return nil
}

// sendRecord publishes the object's record, which replaces any other object of the same name.
func (u *upload) sendRecord(ctx context.Context) error {
	record, err := json.Marshal(jetstream.ObjectInfo{
		ObjectMeta: jetstream.ObjectMeta{Name: u.name},
		Bucket:     u.bucket,
		NUID:       u.id,
		Size:       uint64(u.size),
		Chunks:     uint32(u.chunks),
		Digest:     jetstream.GetObjectDigestValue(u.digest),
	})
	if err != nil {
		return lastingError{err}
	}
	_, err = u.conn.js.PublishMsg(ctx, &nats.Msg{
		Subject: recordSubject(u.bucket, u.name),
		Header:  nats.Header{jetstream.MsgRollup: {jetstream.MsgRollupSubject}},
		Data:    record,
	})
	if errors.Is(err, jetstream.ErrNoStreamResponse) {
		return lastingError{err}
	}
	return err
}
