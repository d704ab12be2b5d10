package loop

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// heartbeatEvery lets several beats in a row be lost before a coordinator takes the worker for dead.
const heartbeatEvery = time.Second

// keepBeating tells coordinators that this worker lives and what it holds. It also clears out models that have gone unused.
func (w *worker) keepBeating(ctx context.Context) {
	ticks := time.Tick(heartbeatEvery)
	for ctx.Err() == nil {
		w.conn.Beat(w.heartbeat())
		select {
		case <-ticks:
			w.models.evictIdle(time.Now())
		case <-ctx.Done():
		}
	}
}

func (w *worker) heartbeat() wire.Heartbeat {
	fetching, loading := w.models.fetches(), w.models.leasesLoading()
	w.mu.Lock()
	defer w.mu.Unlock()
	h := w.withPackages()
	h.Fetching = fetching
	h.Loading = loading
	h.SlowLink = w.slowLink
	h.Joined = slices.Clone(w.joined)
	h.Leases = slices.Collect(maps.Keys(w.held))
	return h
}

// hold lists a lease in the heartbeats, or stops doing so.
func (w *worker) hold(lease uint64, held bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if held {
		w.held[lease] = true
	} else {
		delete(w.held, lease)
	}
}

// answerRollCall joins each announced queue that this worker can serve, wakes those who wait for a queue, and beats.
func (w *worker) answerRollCall(ctx context.Context, call wire.RollCall) {
	w.mu.Lock()
	for _, queue := range call.Queues {
		isNew := len(queue.Needs) > 0 && !slices.Contains(w.joined, queue.Name())
		switch {
		case !isNew || w.leaving:
		case w.withPackages().CanServe(queue):
			w.joined = append(w.joined, queue.Name())
			w.startTaking(ctx, queue.Name())
		default:
			w.lookForPackages(ctx, queue)
		}
	}
	w.mu.Unlock()
	w.wakeIntakes()
	w.conn.Beat(w.heartbeat())
}

func (w *worker) wakeIntakes() {
	w.mu.Lock()
	defer w.mu.Unlock()
	close(w.news)
	w.news = make(chan struct{})
}

// nextNews returns a channel that the next wakeIntakes closes.
func (w *worker) nextNews() <-chan struct{} {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.news
}
