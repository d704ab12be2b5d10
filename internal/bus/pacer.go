package bus

import (
	"context"
	"math"
	"sync"
	"time"
)

const (
	// paceMemory is how much of the link's time may be on its way at once. That hides any usual round trip, and
	// leaves a ping, which queues behind it, time to be answered before the link is called dead.
	paceMemory = time.Second
	// leastInFlight may always be on its way, and mostInFlight is well within what a broker buffers for a client.
	leastInFlight = chunkBytes
	mostInFlight  = 16 << 20
)

// A pacer limits the bytes that are on their way in one direction of a link to about what has arrived in the last second.
// One message may always go, whatever its size.
type pacer struct {
	// turn is held by the first of those who wait, so that they go in order.
	turn chan struct{}
	// freed wakes that one.
	freed chan struct{}

	mu       sync.Mutex
	inFlight int
	// recent is the bytes that had arrived by recentAt, each counting for less as it ages.
	recent   float64
	recentAt time.Time
}

func newPacer() *pacer { return &pacer{turn: make(chan struct{}, 1), freed: make(chan struct{}, 1)} }

// take waits until so many more bytes may be on their way. Either arrived or lost must follow, unless it fails.
func (p *pacer) take(ctx context.Context, bytes int) error {
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for !p.admit(bytes, time.Now()) {
		select {
		case <-p.freed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// tryTake is take for a caller who must not wait, as it has bytes of its own on their way to attend to.
func (p *pacer) tryTake(bytes int) bool {
	othersWait := len(p.turn) > 0
	return !othersWait && p.admit(bytes, time.Now())
}

// takeUpTo takes room for as many of the wanted messages as may go now. With mayWait, that is at least one.
func (p *pacer) takeUpTo(ctx context.Context, wanted, bytesEach int, mayWait bool) (taken int, err error) {
	if mayWait {
		if err := p.take(ctx, bytesEach); err != nil {
			return 0, err
		}
		taken++
	}
	for taken < wanted && p.tryTake(bytesEach) {
		taken++
	}
	return taken, nil
}

func (p *pacer) admit(bytes int, now time.Time) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	room := min(leastInFlight+int(p.recentBytes(now)), mostInFlight)
	if p.inFlight > 0 && p.inFlight+bytes > room {
		return false
	}
	p.inFlight += bytes
	return true
}

func (p *pacer) recentBytes(now time.Time) float64 {
	return p.recent * math.Exp(-now.Sub(p.recentAt).Seconds()/paceMemory.Seconds())
}

// arrived gives back bytes that have crossed the link.
func (p *pacer) arrived(bytes int, now time.Time) {
	p.mu.Lock()
	p.recent = p.recentBytes(now) + float64(bytes)
	p.recentAt = now
	p.mu.Unlock()
	p.lost(bytes)
}

// lost gives back bytes that say nothing of the link's speed.
func (p *pacer) lost(bytes int) {
	p.mu.Lock()
	p.inFlight -= bytes
	p.mu.Unlock()
	select {
	case p.freed <- struct{}{}:
	default:
	}
}
