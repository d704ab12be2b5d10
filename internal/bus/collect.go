package bus

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

const (
	// reportAckWait is how long a coordinator has to store a report before the broker delivers it again.
	reportAckWait = 10 * time.Second
	// resubscribeWait keeps a collector from spinning while the broker is away.
	resubscribeWait = 200 * time.Millisecond
	// prefetchBytes bounds the reports that are on their way to a collector: a few of the largest.
	prefetchBytes = 4 * maxInline
	// prefetchMessages sizes the client's channel. Given only a limit in bytes, it makes one of a million pointers, which
	// every garbage collection would scan. Heartbeats share it, and what does not fit is dropped, so it has room to spare.
	prefetchMessages = 4 * backlog
	// pullHeartbeat is how often an idle broker shows that it has the request. The client allows at most half of pullWait.
	pullHeartbeat = pullWait / 3
)

// Tick sends a mark through the report queue. When it comes back, every report sent before it has too.
func (c *CoordinatorConn) Tick(ctx context.Context, tick uint64) error {
	payload, err := wire.Report{Tick: tick}.Encode()
	if err != nil {
		return err
	}
	_, err = c.js.Publish(ctx, reportSubject(c.id), payload)
	return explain(err)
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
	var pacing sync.WaitGroup
	defer pacing.Wait()
	if c.embedded == nil {
		pacing.Go(func() { c.paceReports(ctx) })
	}
	for ctx.Err() == nil {
		err := c.collect(ctx, receive)
		if !Pause(ctx, resubscribeWait) {
			return
		}
		c.log.Debug().Err(err).Msg("reading the report queue again")
	}
}

// collect uses one long subscription, as a fetch would drop whatever is still on its way at its deadline.
func (c *CoordinatorConn) collect(ctx context.Context, receive func(Delivery)) error {
	consumer, err := c.js.Consumer(ctx, reportStream, c.id)
	if err != nil {
		return err
	}
	// The broker may limit what one request asks for.
	limits := consumer.CachedInfo().Config
	batch := min(prefetchMessages, cmp.Or(limits.MaxRequestBatch, prefetchMessages))
	messages, err := consumer.Messages(
		jetstream.PullMaxMessagesWithBytesLimit(batch, prefetchBytes),
		jetstream.PullExpiry(pullWait),
		jetstream.PullHeartbeat(pullHeartbeat),
	)
	if err != nil {
		return err
	}
	defer messages.Stop()
	stopWatching := context.AfterFunc(ctx, messages.Stop)
	defer stopWatching()
	for {
		m, err := messages.Next()
		if errors.Is(err, jetstream.ErrNoHeartbeat) {
			continue // it may be behind a report on a slow link. The client asks again.
		}
		if err != nil {
			return err
		}
		c.deliver(ctx, m, receive)
	}
}

// paceReports lets fewer reports be on their way while a ping has to queue behind them, and more again when it does not.
func (c *CoordinatorConn) paceReports(ctx context.Context) {
	// fewest is what is left at the first sign of a slow link. It keeps the link busy while a report is stored.
	const fewest = 2
	atOnce := backlog
	for Pause(ctx, paceMemory) {
		pinging, cancel := context.WithTimeout(ctx, 2*paceMemory)
		began := time.Now()
		err := c.nc.FlushWithContext(pinging)
		cancel()
		next := atOnce
		switch {
		case errors.Is(err, context.DeadlineExceeded):
			next = max(1, min(atOnce/2, fewest))
		case err == nil && time.Since(began) < paceMemory/2:
			next = min(2*atOnce, backlog)
		}
		if next != atOnce {
			atOnce = next
			_, _ = c.js.UpdateConsumer(ctx, reportStream, c.reportQueue(atOnce)) // it takes effect even if the answer is late
		}
	}
}

// deliver passes a report to receive. One that cannot be read is acknowledged, so that it does not come again.
func (c *CoordinatorConn) deliver(ctx context.Context, m jetstream.Msg, receive func(Delivery)) {
	payload, err := c.payload(ctx, m.Headers(), m.Data())
	delivery := Delivery{Size: len(payload), message: m}
	if err == nil {
		delivery.Report, err = wire.DecodeReport(payload)
	}
	if err != nil {
		delivery.Ack()
		if ctx.Err() == nil {
			c.dropped("report", len(payload), err)
		}
		return
	}
	receive(delivery)
}
