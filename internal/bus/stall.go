package bus

import (
	"context"
	"io"
	"time"
)

// slowestByte is the time that a byte takes on the slowest link allowed for, one of 200 kB/s.
const slowestByte = 5 * time.Microsecond

// transferTime is how long an exchange of size bytes may take.
func transferTime(size uint64) time.Duration { return requestWait + time.Duration(size)*slowestByte }

// A stallGuard ends a transfer that has stopped moving, and lets one that moves take its time.
type stallGuard struct {
	patience time.Duration
	timer    *time.Timer
	cancel   context.CancelFunc
}

// guardAgainstStall returns a context that ends when nothing has been read through the guard for a while.
func guardAgainstStall(ctx context.Context) (context.Context, *stallGuard) {
	patience := 2 * transferTime(maxInline)
	ctx, cancel := context.WithTimeout(ctx, transferTime(maxObject))
	return ctx, &stallGuard{patience: patience, timer: time.AfterFunc(patience, cancel), cancel: cancel}
}

// watch returns a reader that gives the transfer more time whenever it yields something.
func (g *stallGuard) watch(r io.Reader) io.Reader { return io.TeeReader(r, g) }

// Write takes any bytes as a sign of life.
func (g *stallGuard) Write(p []byte) (int, error) {
	g.timer.Reset(g.patience)
	return len(p), nil
}

func (g *stallGuard) stop() {
	g.timer.Stop()
	g.cancel()
}

// A polled context always has a second left. Given no deadline, nats.go allows a whole
// transfer five seconds; given one, a blocked Read does not look at the context before it.
type polled struct{ context.Context }

func (polled) Deadline() (time.Time, bool) { return time.Now().Add(time.Second), true }
