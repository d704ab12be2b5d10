package bus

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// ErrCannotWrite reports that a stream was found deaf: it ignores what is sent to it, as it does after a failed write.
var ErrCannotWrite = errors.New("the broker cannot write, which means that its disk is full or failing: make room there")

// deafAfter is how long a stream may take to answer a message that has reached the broker.
const deafAfter = 3 * time.Second

// RemoveDeafStreams removes the streams that ignore what is sent to them, and reports whether there were any.
// After one failed write, a stream ignores messages until the broker restarts, even once there is room. SetUp creates the streams again.
func (c *CoordinatorConn) RemoveDeafStreams(ctx context.Context) (removed bool) {
	probe := "probe-" + c.id
	var probes errgroup.Group
	for stream, subject := range map[string]string{
		taskStream:                taskSubject(wire.QueueName(probe), c.id, probe),
		reportStream:              reportSubject(probe),
		bucketStream(dataBucket):  chunkSubject(dataBucket, probe),
		bucketStream(spillBucket): chunkSubject(spillBucket, probe),
	} {
		probes.Go(func() error {
			if !c.isDeaf(ctx, stream, subject) {
				return nil
			}
			_ = c.js.DeleteStream(ctx, stream) // if it stays, it is found again
			return ErrCannotWrite
		})
	}
	return probes.Wait() != nil
}

// isDeaf tests a stream by sending it a message on a subject that nobody reads.
// It reports true only if that message is ignored while the broker answers every other request.
func (c *Conn) isDeaf(ctx context.Context, name, subject string) bool {
	stream, err := c.js.Stream(ctx, name)
	if err != nil {
		return false
	}
	before := stream.CachedInfo().State.LastSeq
	answers, err := c.awaitReplies()
	if err != nil {
		return false
	}
	defer answers.close()
	if err := c.nc.PublishRequest(subject, answers.inbox, []byte("probe")); err != nil {
		return false
	}
	// This answer shows that the message has crossed the link.
	if _, err := stream.Info(ctx); err != nil {
		return false
	}
	waiting, cancel := context.WithTimeout(ctx, deafAfter)
	defer cancel()
	if _, err := answers.next(waiting, 0); !errors.Is(err, context.DeadlineExceeded) {
		_ = c.purge(ctx, name, subject)
		return false
	}
	info, err := stream.Info(ctx)
	return err == nil && info.State.LastSeq == before
}
