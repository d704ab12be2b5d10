package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// Streams and their subjects carry the wire version, so that releases which share
// a broker never take each other's work. The presence subjects do not, so that
// each can tell the user about the other.
const (
	taskStream, reportStream = "MALTGRID_V1_TASKS", "MALTGRID_V1_REPORTS"
	dataBucket, spillBucket  = "MALTGRID_V1_DATA", "MALTGRID_V1_SPILL"
	heartbeatSubject         = "maltgrid.heartbeat"
	rollCallSubject          = "maltgrid.rollcall"
)

func taskSubject(queue wire.QueueName, coordinator, run string) string {
	return fmt.Sprintf("maltgrid.v1.task.%s.%s.%s", queue, coordinator, run)
}

func reportSubject(coordinator string) string { return "maltgrid.v1.report." + coordinator }

const (
	// backlog is how many reports may wait for one coordinator before its workers must.
	backlog = 256
	// maxInline is the largest message that goes in a stream, whatever the server would allow.
	maxInline = 1 << 20
	// maxInlineTask is smaller, because a task that is still on its way when its request ends is lost.
	maxInlineTask = 256 << 10
	// staleAfter clears away what a dead coordinator or worker left behind.
	staleAfter = 5 * time.Minute
	// pullWait bounds how long a request for messages that the broker has forgotten goes unnoticed.
	pullWait = 4 * time.Second
	// requestWait bounds one exchange with the broker.
	requestWait = 5 * time.Second
)

// streamConfigs refuse new messages when full: dropping old ones would waste finished work.
func (c *Conn) streamConfigs() []jetstream.StreamConfig {
	tasks := jetstream.StreamConfig{
		Name: taskStream, Subjects: []string{taskSubject("*", "*", "*")},
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew,
		MaxBytes: 256 << 20, MaxMsgSize: maxInline, MaxAge: staleAfter,
	}
	if c.embedded != nil {
		tasks.Storage = jetstream.MemoryStorage
	}
	reports := tasks
	reports.Name, reports.Subjects, reports.MaxBytes = reportStream, []string{reportSubject("*")}, 512<<20
	reports.MaxMsgsPerSubject, reports.DiscardNewPerSubject = backlog, true
	return []jetstream.StreamConfig{tasks, reports}
}

// replicated calls create with three replicas on a cluster, and with one if the cluster cannot place three.
func (c *Conn) replicated(ctx context.Context, create func(replicas int) error) error {
	if c.nc.ConnectedClusterName() == "" {
		return create(1)
	}
	const noPeers, notClustered = 10005, 10074
	for range 6 {
		err := create(3)
		var refusal *jetstream.APIError
		if !errors.As(err, &refusal) || refusal.ErrorCode != noPeers && refusal.ErrorCode != notClustered {
			return err
		}
		if refusal.ErrorCode == notClustered || !Pause(ctx, 500*time.Millisecond) {
			break
		}
	}
	c.log.Warn().Msg("the cluster cannot place three replicas; using one")
	return create(1)
}

func (c *Conn) ensureStream(ctx context.Context, config jetstream.StreamConfig) error {
	_, err := c.js.Stream(ctx, config.Name)
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	return c.replicated(ctx, func(replicas int) error {
		config.Replicas = replicas
		_, err := c.js.CreateStream(ctx, config)
		return err
	})
}

func missing(err error) bool {
	return errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrConsumerNotFound)
}
