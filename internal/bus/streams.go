package bus

import (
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

func enquirySubject(coordinator string) string { return "maltgrid.v1.enquiry." + coordinator }

func reportSubject(coordinator string) string { return "maltgrid.v1.report." + coordinator }

const (
	// backlog is how many reports may wait for one coordinator before its workers have to wait too.
	backlog = 256
	// The embedded broker has one coordinator, so its reports can be bounded by their bytes: the size of a backlog of usual blocks.
	// A large fleet's small reports then fit at once, and are not each refused and sent again.
	embeddedBacklog      = 1 << 14
	embeddedBacklogBytes = 64 << 20
	// maxInline is the largest message that goes in a stream, whatever the server would allow. It is NATS's default.
	maxInline = 1 << 20
	// maxInlineTask is the smaller limit for tasks, whose delivery is not paced.
	// A worker of the first release loses a task that arrives after its request has expired.
	maxInlineTask = 256 << 10
	// staleAfter clears away what a dead coordinator or worker left behind.
	staleAfter = 5 * time.Minute
	// pullWait bounds how long a request for messages that the broker has forgotten goes unnoticed.
	pullWait = 4 * time.Second
	// requestWait bounds one exchange with the broker.
	requestWait = 5 * time.Second
	// These bound the streams. A server reserves them against its storage, if that is large enough.
	taskStreamBytes   = 256 << 20
	reportStreamBytes = 512 << 20
	// unlimited lifts a limit of NATS.
	unlimited = -1
)

// streamConfigs describes the streams to set up. Where storage is short, they are given it in this order.
func (c *Conn) streamConfigs() []jetstream.StreamConfig {
	tasks := c.workQueue(taskStream, taskSubject("*", "*", "*"), taskStreamBytes)
	reports := c.workQueue(reportStream, reportSubject("*"), reportStreamBytes)
	reports.MaxMsgsPerSubject = backlog
	reports.DiscardNewPerSubject = true
	if c.embedded != nil {
		reports.MaxMsgsPerSubject = embeddedBacklog
		reports.MaxBytes = embeddedBacklogBytes
		return []jetstream.StreamConfig{tasks, reports} // it has room for the buckets whenever they are needed
	}
	return []jetstream.StreamConfig{tasks, reports, bucketConfig(spillBucket), bucketConfig(dataBucket)}
}

// workQueue describes a stream that refuses new messages when full, as dropping old messages would waste finished work.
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

// missing reports whether the broker answered that it has no such stream or consumer.
func missing(err error) bool {
	return errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrConsumerNotFound)
}
