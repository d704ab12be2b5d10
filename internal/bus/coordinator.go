package bus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// A CoordinatorConn is one coordinator's side of the bus. Tasks go to queues that all
// coordinators share; reports come back on a queue that is this one's alone.
type CoordinatorConn struct {
	*Conn
	id string
}

// AsCoordinator returns the side of the coordinator with the given ID, which must be a plain token.
func (c *Conn) AsCoordinator(id string) *CoordinatorConn { return &CoordinatorConn{Conn: c, id: id} }

// ID returns the coordinator's ID.
func (c *CoordinatorConn) ID() string { return c.id }

// SetUp creates the streams and this coordinator's queue, and clears what an earlier process left in them.
func (c *CoordinatorConn) SetUp(ctx context.Context) error {
	// A request that a dying broker took is never answered. Every step may be repeated, so give up early.
	ctx, cancel := context.WithTimeout(ctx, requestWait)
	defer cancel()
	for _, config := range c.streamConfigs() {
		if err := c.ensureStream(ctx, config); errors.Is(err, nats.ErrNoResponders) {
			return fmt.Errorf("%w: nats-server must be started with JetStream (-js)", err)
		} else if err != nil {
			return err
		}
	}
	if err := errors.Join(c.purge(ctx, taskStream, taskSubject("*", c.id, "*")), c.purge(ctx, reportStream, reportSubject(c.id))); err != nil {
		return err
	}
	_, err := c.js.CreateOrUpdateConsumer(ctx, reportStream, jetstream.ConsumerConfig{
		Durable: c.id, FilterSubject: reportSubject(c.id),
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: 10 * time.Second, MaxAckPending: -1, InactiveThreshold: staleAfter,
	})
	return err
}

// Intact reports whether the broker still has what SetUp made. An error means that it did not answer.
func (c *CoordinatorConn) Intact(ctx context.Context) (bool, error) {
	for _, config := range c.streamConfigs() {
		if _, err := c.js.Stream(ctx, config.Name); err != nil {
			return false, unlessMissing(err)
		}
	}
	_, err := c.js.Consumer(ctx, reportStream, c.id)
	return err == nil, unlessMissing(err)
}

func unlessMissing(err error) error {
	if missing(err) {
		return nil
	}
	return err
}

func (c *CoordinatorConn) purge(ctx context.Context, name, subject string) error {
	stream, err := c.js.Stream(ctx, name)
	if err != nil {
		return err
	}
	return stream.Purge(ctx, jetstream.WithPurgeSubject(subject))
}

// A QueueState says which tasks still wait in a queue.
type QueueState struct{ delivered, pending uint64 }

// Holds reports whether the task that Offer gave this number still waits for a worker.
func (q QueueState) Holds(sequence uint64) bool { return q.pending > 0 && sequence > q.delivered }

// OpenQueue returns the state of a queue, creating the queue if there is none.
func (c *CoordinatorConn) OpenQueue(ctx context.Context, queue wire.QueueName) (QueueState, error) {
	consumer, err := c.js.Consumer(ctx, taskStream, string(queue))
	if missing(err) {
		// A task is delivered once. If it is lost, the coordinator sends a new one from the chain's head.
		consumer, err = c.js.CreateOrUpdateConsumer(ctx, taskStream, jetstream.ConsumerConfig{
			Durable: string(queue), FilterSubject: taskSubject(queue, "*", "*"),
			AckPolicy: jetstream.AckExplicitPolicy, MaxDeliver: 1, MaxAckPending: -1, MaxWaiting: 1 << 17,
		})
		c.CallRoll(wire.RollCall{})
	}
	if err != nil {
		return QueueState{}, err
	}
	info := consumer.CachedInfo()
	return QueueState{info.Delivered.Stream, info.NumPending}, nil
}

// Offer queues a task and returns its number in the stream.
func (c *CoordinatorConn) Offer(ctx context.Context, t wire.Task) (sequence uint64, err error) {
	payload, err := t.Encode()
	if err != nil {
		return 0, err
	}
	m, err := c.message(ctx, taskSubject(t.Queue().Name(), c.id, t.Lease.Run), payload, maxInlineTask)
	if err != nil {
		return 0, err
	}
	m.Header.Set(leaseHeader, strconv.FormatUint(t.Lease.ID, 10))
	ack, err := c.js.PublishMsg(ctx, m)
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// Withdraw removes a run's waiting tasks. Any that it misses are run and ignored.
func (c *CoordinatorConn) Withdraw(ctx context.Context, run string) {
	_ = c.purge(ctx, taskStream, taskSubject("*", c.id, run))
}

// ShareData puts an object where workers can fetch it, unless it is there.
func (c *CoordinatorConn) ShareData(ctx context.Context, hash string, write func(io.Writer) error) error {
	objects, err := c.bucket(ctx, dataBucket)
	if err != nil {
		return err
	}
	if _, err := objects.GetInfo(ctx, c.id+"/"+hash); !errors.Is(err, jetstream.ErrObjectNotFound) {
		return err
	}
	r, w := io.Pipe()
	written := make(chan error, 1)
	go func() {
		err := write(w)
		w.CloseWithError(err)
		written <- err
	}()
	err = c.putObject(ctx, dataBucket, c.id+"/"+hash, r)
	r.Close()
	return errors.Join(err, <-written)
}

// UnshareData removes an object that no run needs now.
func (c *CoordinatorConn) UnshareData(ctx context.Context, hash string) {
	c.deleteObject(ctx, dataBucket, c.id+"/"+hash)
}

// Tick sends a mark through the report queue. When it comes back, every report sent before it has too.
func (c *CoordinatorConn) Tick(ctx context.Context, tick uint64) error {
	payload, err := wire.Report{Tick: tick}.Encode()
	if err == nil {
		_, err = c.js.Publish(ctx, reportSubject(c.id), payload)
	}
	return err
}

// A Delivery is a report that takes up room in the queue until it is acknowledged.
type Delivery struct {
	wire.Report
	// Size is the length of the message.
	Size    int
	message jetstream.Msg
}

// Ack frees the report's room. If the word is lost the report comes again, which does no harm.
func (d Delivery) Ack() { _ = d.message.Ack() }

// Collect passes reports to receive, in order, until ctx is done. It outlasts any failure of the broker.
func (c *CoordinatorConn) Collect(ctx context.Context, receive func(Delivery)) {
	for ctx.Err() == nil {
		if err := c.collect(ctx, receive); Pause(ctx, 200*time.Millisecond) {
			c.log.Debug().Err(err).Msg("reading the report queue again")
		}
	}
}

// collect uses one long subscription, as a fetch would drop whatever is still on its way at its deadline.
func (c *CoordinatorConn) collect(ctx context.Context, receive func(Delivery)) error {
	consumer, err := c.js.Consumer(ctx, reportStream, c.id)
	if err != nil {
		return err
	}
	// Given only a limit in bytes, the client makes a channel of a million pointers, which every collection would scan.
	// Heartbeats share the channel, and what does not fit is dropped, so it has room to spare.
	messages, err := consumer.Messages(jetstream.PullMaxMessagesWithBytesLimit(4*backlog, 4*maxInline),
		jetstream.PullExpiry(pullWait), jetstream.PullHeartbeat(pullWait/3))
	if err != nil {
		return err
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for {
		m, err := messages.Next()
		if err != nil {
			return err
		}
		payload, err := c.payload(ctx, m)
		delivery := Delivery{Size: len(payload), message: m}
		if err == nil {
			delivery.Report, err = wire.DecodeReport(payload)
		}
		if err == nil {
			receive(delivery)
		} else if delivery.Ack(); ctx.Err() == nil {
			c.dropped("report", len(payload), err)
		}
	}
}
