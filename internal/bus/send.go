package bus

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

const (
	// sendPatience is how long a worker holds a report that it cannot hand in. The coordinator may be gone for good.
	sendPatience = 15 * time.Second
	// The wait between tries doubles from the first, which suits a full queue, to the longest, which suits a lost broker.
	firstRetryWait   = 2 * time.Millisecond
	longestRetryWait = 500 * time.Millisecond
	// A report that a full queue refuses has crossed the broker for nothing. So a worker also waits for as long as it would take to
	// send at resendBytesPerSecond, up to longestResendWait. Otherwise a fleet that reaches a meeting at once starves the coordinator.
	resendBytesPerSecond = 30_000
	longestResendWait    = 3 * time.Second
)

// Send hands in a report. While the queue is full or the broker away it waits,
// which is how a slow coordinator slows its workers.
func (c *Conn) Send(ctx context.Context, r wire.Report) error {
	payload, err := r.Encode()
	if err != nil {
		return err
	}
	var m *nats.Msg
	return retry(ctx, func() (err error) {
		if limit := c.reportLimit(); m == nil || len(m.Data) > limit {
			m, err = c.message(ctx, reportSubject(r.Lease.Coordinator), payload, limit)
		}
		if err == nil {
			_, err = c.publish(ctx, m)
		}
		if _, refused := errors.AsType[*jetstream.APIError](err); refused && m != nil {
			Pause(ctx, jitter(min(longestResendWait, time.Duration(len(m.Data))*time.Second/resendBytesPerSecond)))
		}
		return err
	})
}

// reportLimit is the largest report to send in one piece. On a slow link, the largest would hold up the pings for too long.
func (c *Conn) reportLimit() int {
	const usualBlock = 300 << 10 // with its state
	const memory = time.Minute   // after which one is tried whole again
	if slowAt := c.lastLongPublish.Load(); slowAt != nil && time.Since(*slowAt) < memory {
		return usualBlock
	}
	return maxInline
}

// retry calls attempt until it succeeds, ctx is done, or it has failed for sendPatience. It returns the last error.
func retry(ctx context.Context, attempt func() error) error {
	err := attempt()
	firstFailure := time.Now()
	for wait := firstRetryWait; err != nil; wait = min(2*wait, longestRetryWait) {
		if time.Since(firstFailure) > sendPatience || !Pause(ctx, jitter(wait)) {
			break
		}
		err = attempt()
	}
	return err
}

// jitter returns from a half to one and a half times a wait, so that workers do not all come back at once.
func jitter(wait time.Duration) time.Duration { return wait/2 + rand.N(wait+1) }
