package bus

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

const (
	// sendPatience is how long a worker holds a report that it cannot hand in. The coordinator may be gone for good.
	sendPatience = 15 * time.Second
	// The wait between tries doubles from the first, which suits a full queue, to the longest, which suits a lost broker.
	firstRetryWait   = 2 * time.Millisecond
	longestRetryWait = 500 * time.Millisecond
)

// Send hands in a report. While the queue is full or the broker away it waits,
// which is how a slow coordinator slows its workers.
func (c *Conn) Send(ctx context.Context, r wire.Report) error {
	payload, err := r.Encode()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, sendPatience+transferTime(uint64(len(payload))))
	defer cancel()
	var m *nats.Msg
	err = retry(ctx, func() (err error) {
		m, err = c.message(ctx, reportSubject(r.Lease.Coordinator), payload, maxInline)
		return err
	})
	if err != nil {
		return err
	}
	return retry(ctx, func() error {
		ctx, cancel := context.WithTimeout(ctx, transferTime(uint64(len(m.Data))))
		defer cancel()
		_, err := c.js.PublishMsg(ctx, m)
		return err
	})
}

// retry calls attempt until it succeeds or ctx is done, and returns its last error.
func retry(ctx context.Context, attempt func() error) error {
	wait := firstRetryWait
	for {
		err := attempt()
		if err == nil {
			return nil
		}
		jittered := wait/2 + rand.N(wait) // so that workers do not all come back at once
		if !Pause(ctx, jittered) {
			return err
		}
		wait = min(2*wait, longestRetryWait)
	}
}
