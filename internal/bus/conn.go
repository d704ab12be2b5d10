package bus

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

// A Conn is a connection to a broker that reconnects for ever.
type Conn struct {
	nc  *nats.Conn
	js  jetstream.JetStream
	log zerolog.Logger
	// noisy is for what others can cause at will, such as malformed messages.
	noisy    zerolog.Logger
	embedded *Server // nil for another process's broker

	// All that is large waits for its turn on the link, so that pings and heartbeats do not have to.
	uplink, downlink *pacer
	// lastLongPublish is when a large message last took seconds to publish, or nil. It decides only whether reports go in chunks.
	// That is not the question of UplinkIsSlow: at 400 kB/s a worker is of use, and yet a report of 1 MiB would hold up its pings.
	lastLongPublish atomic.Pointer[time.Time]
	// leastRoundTrip is the shortest that UplinkIsSlow has seen, or 0.
	leastRoundTrip atomic.Int64
}

// Connected reports whether the link is up.
func (c *Conn) Connected() bool { return c.nc.IsConnected() }

// Broken returns an error if the embedded broker has failed for good, as it does on a full disk.
func (c *Conn) Broken() error {
	if c.embedded == nil {
		return nil
	}
	if fatal := c.embedded.logger.fatal.Load(); fatal != nil {
		return fmt.Errorf("the embedded broker cannot write, and the coordinator must be started again: %s", *fatal)
	}
	return nil
}

// Close sends what is buffered and ends the connection.
func (c *Conn) Close() {
	if c.embedded != nil {
		// The answer to this ping shows that the broker has received every earlier request, so that [Server.Close] can wait for them.
		_ = c.nc.FlushTimeout(requestsGrace)
	}
	c.nc.Close()
}

// dropped logs a message that could not be read.
func (c *Conn) dropped(what string, size int, err error) {
	c.noisy.Warn().Err(err).Int("bytes", size).Msg("dropped an unreadable " + what)
}

// rateLimited returns a logger that others cannot flood.
func rateLimited(log zerolog.Logger) zerolog.Logger {
	const linesPerMinute = 20
	return log.Sample(&zerolog.BurstSampler{Burst: linesPerMinute, Period: time.Minute})
}

// Pause waits between tries, and reports whether ctx is still live.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
