package bus

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A CoordinatorConn is one coordinator's side of the bus. Tasks go to queues that all
// coordinators share; reports come back on a queue that is this one's alone.
type CoordinatorConn struct {
	*Conn
	id string
	// changing has the hash of each object that is being uploaded or removed, with a channel that is closed after.
	changing   map[string]chan struct{}
	changingMu sync.Mutex
	// tasksCreated tells the stream of tasks that SetUp found from one that has taken its place. SetUp and Intact take turns.
	tasksCreated time.Time
}

// AsCoordinator returns the side of the coordinator with the given ID, which must be a plain token.
func (c *Conn) AsCoordinator(id string) *CoordinatorConn {
	return &CoordinatorConn{Conn: c, id: id, changing: map[string]chan struct{}{}}
}

// ID returns the coordinator's ID.
func (c *CoordinatorConn) ID() string { return c.id }

// SetUp creates the streams and this coordinator's queue, and clears what an earlier process left in them.
func (c *CoordinatorConn) SetUp(ctx context.Context) error {
	if limit := c.nc.MaxPayload(); limit < leastPayload {
		return fmt.Errorf("%w: the broker's max_payload is %d bytes, and must be at least %d; its default of 1MB is best",
			ErrSettings, limit, leastPayload)
	}
	// A request that a dying broker took is never answered. Every step may be repeated, so give up early.
	ctx, cancel := context.WithTimeout(ctx, requestWait)
	defer cancel()
	for _, config := range c.streamConfigs() {
		err := c.ensureStream(ctx, config)
		if errors.Is(err, nats.ErrNoResponders) {
			return fmt.Errorf("%w: nats-server must be started with JetStream (-js)", err)
		}
		if err != nil {
			return explain(err)
		}
	}
	tasks, err := c.js.Stream(ctx, taskStream)
	if err != nil {
		return err
	}
	c.tasksCreated = tasks.CachedInfo().Created
	tasksErr := c.purge(ctx, taskStream, taskSubject("*", c.id, "*"))
	reportsErr := c.purge(ctx, reportStream, reportSubject(c.id))
	if err := errors.Join(tasksErr, reportsErr); err != nil {
		return err
	}
	_, err = c.js.CreateOrUpdateConsumer(ctx, reportStream, c.reportQueue(unlimited))
	return err
}

// reportQueue describes the consumer of this coordinator's reports, of which so many may be on their way at once.
func (c *CoordinatorConn) reportQueue(atOnce int) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		Durable:           c.id,
		FilterSubject:     reportSubject(c.id),
		AckPolicy:         jetstream.AckExplicitPolicy,
		AckWait:           reportAckWait,
		MaxAckPending:     atOnce,
		InactiveThreshold: staleAfter,
	}
}

// Intact reports whether the broker still has what SetUp made. An error means that it did not answer.
func (c *CoordinatorConn) Intact(ctx context.Context) (bool, error) {
	// A bucket is made again by whoever needs it.
	tasks, err := c.js.Stream(ctx, taskStream)
	if err != nil || !tasks.CachedInfo().Created.Equal(c.tasksCreated) {
		return false, unlessMissing(err)
	}
	_, err = c.js.Consumer(ctx, reportStream, c.id)
	return err == nil, unlessMissing(err)
}

func unlessMissing(err error) error {
	if missing(err) {
		return nil
	}
	return err
}

func (c *Conn) purge(ctx context.Context, name, subject string) error {
	stream, err := c.js.Stream(ctx, name)
	if err != nil {
		return err
	}
	return stream.Purge(ctx, jetstream.WithPurgeSubject(subject))
}
