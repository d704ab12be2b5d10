package bus

import (
	"context"
	"math"
	"sync"
	"time"
)

const (
	// paceMemory is how many seconds' worth of the link's bytes may be in flight at once. That hides any usual round trip, and
	// leaves a ping, which queues behind those bytes, time to be answered before the link is called dead.
	paceMemory = time.Second
	// leastInFlight bytes may always be in flight, and mostInFlight is well within what a broker buffers for a client.
	leastInFlight = chunkBytes
	mostInFlight  = 16 << 20
)

// A pacer limits the bytes that are on their way in one direction of a link to about what has arrived in the last second.
// One message may always go, whatever its size.
type pacer struct {
	// turn is held by the first waiting caller, so that callers go in order.
	turn chan struct{}
	// freed wakes the caller that holds turn.
	freed chan struct{}

	mu       sync.Mutex
	inFlight int
	// recent is the number of bytes that had arrived by recentAt, each weighted by exp(-age / paceMemory).
	recent   float64
	recentAt time.Time
}

func newPacer() *pacer { return &pacer{turn: make(chan struct{}, 1), freed: make(chan struct{}, 1)} }

// take waits until the given number of bytes may be sent. Unless it fails, the caller must then call either arrived or lost.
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

// tryTake is take for a caller that must not wait, as it has answers of its own to receive.
func (p *pacer) tryTake(bytes int) bool {
	othersWait := len(p.turn) > 0
	return !othersWait && p.admit(bytes, time.Now())
}

// takeUpTo takes room for as many of the wanted messages as may go now. With mayWait, it takes room for at least one message.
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

// arrived frees the room of bytes that have crossed the link, and counts them towards the link's speed.
func (p *pacer) arrived(bytes int, now time.Time) {
	p.mu.Lock()
	p.recent = p.recentBytes(now) + float64(bytes)
	p.recentAt = now
	p.mu.Unlock()
	p.lost(bytes)
}

// lost frees the room of bytes that did not arrive, and so say nothing of the link's speed.
func (p *pacer) lost(bytes int) {
	p.mu.Lock()
	p.inFlight -= bytes
	p.mu.Unlock()
	select {
	case p.freed <- struct{}{}:
	default:
	}
}
