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
	taskStream       = "MALTGRID_V1_TASKS"
	reportStream     = "MALTGRID_V1_REPORTS"
	dataBucket       = "MALTGRID_V1_DATA"  // the blobs of models
	spillBucket      = "MALTGRID_V1_SPILL" // messages that are too large for a stream
	heartbeatSubject = "maltgrid.heartbeat"
	rollCallSubject  = "maltgrid.rollcall"
)

func taskSubject(queue wire.QueueName, coordinator, run string) string {
	return fmt.Sprintf("maltgrid.v1.task.%s.%s.%s", queue, coordinator, run)
}

func reportSubject(coordinator string) string { return "maltgrid.v1.report." + coordinator }

const (
	// backlog is how many reports may wait for one coordinator before its workers must.
	backlog = 256
	// maxInline is the largest message that goes in a stream, whatever the server would allow. It is NATS's default.
	maxInline = 1 << 20
	// maxInlineTask is smaller, because a task that is still on its way when its request ends is lost.
	maxInlineTask = 256 << 10
	// staleAfter clears away what a dead coordinator or worker left behind.
	staleAfter = 5 * time.Minute
	// pullWait bounds how long a request for messages that the broker has forgotten goes unnoticed.
	pullWait = 4 * time.Second
	// requestWait bounds one exchange with the broker.
	requestWait = 5 * time.Second
	// These bound the streams. A server reserves them against its storage, once for each replica.
	taskStreamBytes   = 256 << 20
	reportStreamBytes = 512 << 20
	// unlimited lifts a limit of NATS.
	unlimited = -1
)

// streamConfigs describe the stream of tasks and that of reports.
func (c *Conn) streamConfigs() []jetstream.StreamConfig {
	tasks := c.workQueue(taskStream, taskSubject("*", "*", "*"), taskStreamBytes)
	reports := c.workQueue(reportStream, reportSubject("*"), reportStreamBytes)
	reports.MaxMsgsPerSubject = backlog
	reports.DiscardNewPerSubject = true
	return []jetstream.StreamConfig{tasks, reports}
}

// workQueue describes a stream that refuses new messages when full: dropping old ones would waste finished work.
func (c *Conn) workQueue(name, subject string, maxBytes int64) jetstream.StreamConfig {
	config := jetstream.StreamConfig{
		Name:       name,
		Subjects:   []string{subject},
		Retention:  jetstream.WorkQueuePolicy,
		Discard:    jetstream.DiscardNew,
		MaxBytes:   maxBytes,
		MaxMsgSize: maxInline,
		MaxAge:     staleAfter,
	}
	if c.embedded != nil {
		config.Storage = jetstream.MemoryStorage // its files would not outlive the process either
	}
	return config
}

const (
	// clusterReplicas are the fewest that outlast the loss of one server.
	clusterReplicas = 3
	// A cluster that has just started may lack peers for a moment. These tries fit within requestWait.
	placementTries = 6
	placementWait  = 500 * time.Millisecond
)

// The codes with which nats-server refuses replicas.
const (
	codeNoPeers      jetstream.ErrorCode = 10005
	codeNotClustered jetstream.ErrorCode = 10074
)

// replicated calls create with three replicas on a cluster, and with one if the cluster cannot place three.
func (c *Conn) replicated(ctx context.Context, create func(replicas int) error) error {
	if c.nc.ConnectedClusterName() == "" {
		return create(1)
	}
	for range placementTries {
		err := create(clusterReplicas)
		refusal, refused := errors.AsType[*jetstream.APIError](err)
		cannotPlace := refused && (refusal.ErrorCode == codeNoPeers || refusal.ErrorCode == codeNotClustered)
		if !cannotPlace {
			return err
		}
		if refusal.ErrorCode == codeNotClustered {
			break
		}
		if !Pause(ctx, placementWait) {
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

// missing reports whether the broker answered that it has no such stream or consumer.
func missing(err error) bool {
	return errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrConsumerNotFound)
}
