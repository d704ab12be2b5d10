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
)

// A Desk is one coordinator's side of the bus. Tasks go to queues that all
// coordinators share; reports come back on a queue that is this one's alone.
type Desk struct {
	*Conn
	id string
}

// Desk returns the side of the coordinator with the given ID, which must be a plain token.
func (c *Conn) Desk(id string) *Desk { return &Desk{c, id} }

// ID returns the coordinator's ID.
func (d *Desk) ID() string { return d.id }

// SetUp creates the streams and this coordinator's queue, and clears what an earlier process left in them.
func (d *Desk) SetUp(ctx context.Context) error {
	// A request that a dying broker took is never answered. Every step may be repeated, so give up early.
	ctx, cancel := context.WithTimeout(ctx, requestWait)
	defer cancel()
	for _, config := range d.streamConfigs() {
		if err := d.ensureStream(ctx, config); errors.Is(err, nats.ErrNoResponders) {
			return fmt.Errorf("%w: nats-server must be started with JetStream (-js)", err)
		} else if err != nil {
			return err
		}
	}
	if err := errors.Join(d.purge(ctx, taskStream, taskSubject("*", d.id, "*")), d.purge(ctx, reportStream, reportSubject(d.id))); err != nil {
		return err
	}
	_, err := d.js.CreateOrUpdateConsumer(ctx, reportStream, jetstream.ConsumerConfig{
		Durable: d.id, FilterSubject: reportSubject(d.id),
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: 10 * time.Second, MaxAckPending: -1, InactiveThreshold: staleAfter,
	})
	return err
}

// Intact reports whether the broker still has what SetUp made. An error means that it did not answer.
func (d *Desk) Intact(ctx context.Context) (bool, error) {
	for _, config := range d.streamConfigs() {
		if _, err := d.js.Stream(ctx, config.Name); err != nil {
			return false, unlessMissing(err)
		}
	}
	_, err := d.js.Consumer(ctx, reportStream, d.id)
	return err == nil, unlessMissing(err)
}

func unlessMissing(err error) error {
	if missing(err) {
		return nil
	}
	return err
}

func (d *Desk) purge(ctx context.Context, name, subject string) error {
	stream, err := d.js.Stream(ctx, name)
	if err != nil {
		return err
	}
	return stream.Purge(ctx, jetstream.WithPurgeSubject(subject))
}

// A Queue is the state of the tasks of one kind.
type Queue struct{ delivered, pending uint64 }

// Holds reports whether the task that Offer gave this number still waits for a worker.
func (q Queue) Holds(sequence uint64) bool { return q.pending > 0 && sequence > q.delivered }

// Queue returns the state of a kind's queue, creating the queue if there is none.
func (d *Desk) Queue(ctx context.Context, kind Kind) (Queue, error) {
	consumer, err := d.js.Consumer(ctx, taskStream, string(kind))
	if missing(err) {
		// A task is delivered once. If it is lost, the coordinator sends a new one from the chain's head.
		consumer, err = d.js.CreateOrUpdateConsumer(ctx, taskStream, jetstream.ConsumerConfig{
			Durable: string(kind), FilterSubject: taskSubject(kind, "*", "*"),
			AckPolicy: jetstream.AckExplicitPolicy, MaxDeliver: 1, MaxAckPending: -1, MaxWaiting: 1 << 17,
		})
		d.CallRoll()
	}
	if err != nil {
		return Queue{}, err
	}
	info := consumer.CachedInfo()
	return Queue{info.Delivered.Stream, info.NumPending}, nil
}

// Offer queues a task and returns its number in the stream.
func (d *Desk) Offer(ctx context.Context, t Task) (sequence uint64, err error) {
	payload, err := t.Encode()
	if err != nil {
		return 0, err
	}
	m, err := d.message(ctx, taskSubject(t.Model.Kind, d.id, t.Lease.Run), payload, maxInlineTask)
	if err != nil {
		return 0, err
	}
	m.Header.Set(leaseHeader, strconv.FormatUint(t.Lease.ID, 10))
	ack, err := d.js.PublishMsg(ctx, m)
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// Withdraw removes a run's waiting tasks. Any that it misses are run and ignored.
func (d *Desk) Withdraw(ctx context.Context, run string) {
	_ = d.purge(ctx, taskStream, taskSubject("*", d.id, run))
}

// ShareData puts an object where workers can fetch it, unless it is there.
func (d *Desk) ShareData(ctx context.Context, hash string, write func(io.Writer) error) error {
	objects, err := d.bucket(ctx, dataBucket)
	if err != nil {
		return err
	}
	if _, err := objects.GetInfo(ctx, d.id+"/"+hash); !errors.Is(err, jetstream.ErrObjectNotFound) {
		return err
	}
	r, w := io.Pipe()
	written := make(chan error, 1)
	go func() {
		err := write(w)
		w.CloseWithError(err)
		written <- err
	}()
	err = d.putObject(ctx, dataBucket, d.id+"/"+hash, r)
	r.Close()
	return errors.Join(err, <-written)
}

// UnshareData removes an object that no run needs now.
func (d *Desk) UnshareData(ctx context.Context, hash string) {
	d.deleteObject(ctx, dataBucket, d.id+"/"+hash)
}

// Tick sends a mark through the report queue. When it comes back, every report sent before it has too.
func (d *Desk) Tick(ctx context.Context, tick uint64) error {
	payload, err := Report{Tick: tick}.Encode()
	if err == nil {
		_, err = d.js.Publish(ctx, reportSubject(d.id), payload)
	}
	return err
}

// A Delivery is a report that takes up room in the queue until it is acknowledged.
type Delivery struct {
	Report
	// Size is the length of the message.
	Size    int
	message jetstream.Msg
}

// Ack frees the report's room. If the word is lost the report comes again, which does no harm.
func (d Delivery) Ack() { _ = d.message.Ack() }

// Collect passes reports to receive, in order, until ctx is done. It outlasts any failure of the broker.
func (d *Desk) Collect(ctx context.Context, receive func(Delivery)) {
	for ctx.Err() == nil {
		if err := d.collect(ctx, receive); Pause(ctx, 200*time.Millisecond) {
			d.log.Debug().Err(err).Msg("reading the report queue again")
		}
	}
}

// collect uses one long subscription, as a fetch would drop whatever is still on its way at its deadline.
func (d *Desk) collect(ctx context.Context, receive func(Delivery)) error {
	consumer, err := d.js.Consumer(ctx, reportStream, d.id)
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
		payload, err := d.payload(ctx, m)
		delivery := Delivery{Size: len(payload), message: m}
		if err == nil {
			delivery.Report, err = DecodeReport(payload)
		}
		if err == nil {
			receive(delivery)
		} else if delivery.Ack(); ctx.Err() == nil {
			d.dropped("report", len(payload), err)
		}
	}
}
