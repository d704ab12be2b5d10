package loop

import (
	"context"
	"errors"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

const (
	// slotsPerIntake keeps many slots busy on a distant broker, where each task takes a round trip to fetch.
	slotsPerIntake = 8
	// brokerRetry is how soon a broker that fails is asked again, if no roll call comes first.
	brokerRetry = time.Second
	// queueRetry is the same for a queue that no run has needed. A coordinator calls the roll when it makes one.
	queueRetry = 5 * time.Second
	// fetchingRetry is how long an intake that has drawn a task of a model still on its way waits before it looks for another's.
	fetchingRetry = 3 * time.Second
	// slotPatience is how long a task waits for a slot: longer than any lease that ends in time.
	slotPatience = slot.LeaseTime + time.Second
)

// startTaking starts the goroutines that take tasks from a queue.
func (w *worker) startTaking(ctx context.Context, queue wire.QueueName) {
	for range 1 + (w.Slots-1)/slotsPerIntake {
		w.busy.Go(func() { w.take(ctx, w.conn.Intake(queue)) })
	}
}

// take asks for a task whenever a slot is free. It does not keep the slot while it asks, as an
// empty queue must not withhold one from another queue. So a task may wait here, its lease held, until a slot is free again.
func (w *worker) take(ctx context.Context, intake *bus.Intake) {
	for w.acquireSlot(ctx) {
		w.releaseSlot()
		task := w.nextTask(ctx, intake)
		if task == nil {
			continue
		}
		w.hold(task.Lease.ID, true)
		if !w.awaitSlot(ctx, *task) {
			continue
		}
		var download *fetching
		if w.mayRunCodeOf(task.Model) {
			download = w.models.prefetch(*task)
		}
		w.busy.Go(func() {
			defer w.releaseSlot()
			defer w.hold(task.Lease.ID, false)
			w.serve(ctx, *task)
		})
		awaitFetch(ctx, download)
	}
}

// awaitSlot takes a slot for a task, or gives the task back.
func (w *worker) awaitSlot(ctx context.Context, task wire.Task) bool {
	waiting, cancel := context.WithTimeout(ctx, slotPatience)
	defer cancel()
	if w.acquireSlot(waiting) {
		return true
	}
	if ctx.Err() == nil { // otherwise the last heartbeat gives it back
		_ = w.send(wire.Report{Lease: task.Lease, Ending: wire.Returned})
		w.hold(task.Lease.ID, false)
	}
	return false
}

// awaitFetch keeps an intake from drawing task after task of a model that is not here yet.
func awaitFetch(ctx context.Context, download *fetching) {
	if download == nil {
		return
	}
	select {
	case <-download.done:
	case <-time.After(fetchingRetry):
	case <-ctx.Done():
	}
}

// acquireSlot waits for a free slot and takes it, unless ctx is done.
func (w *worker) acquireSlot(ctx context.Context) bool {
	if ctx.Err() != nil {
		return false
	}
	select {
	case w.slots <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (w *worker) releaseSlot() { <-w.slots }

// nextTask waits a few seconds for a task, and returns nil if none comes.
func (w *worker) nextTask(ctx context.Context, intake *bus.Intake) *wire.Task {
	news := w.nextNews()
	next, heldBack := intake.Next, w.isHeldBack()
	if heldBack {
		next = intake.Leftover
	}
	task, err := next(ctx, w.hold)
	var pause time.Duration
	switch {
	case errors.Is(err, bus.ErrNoQueue):
		pause = queueRetry
	case err != nil:
		pause = brokerRetry
	case task == nil && heldBack:
		pause = w.leftoverPause()
	default:
		return task
	}
	select {
	case <-news:
	case <-time.After(pause):
	case <-ctx.Done():
	}
	return nil
}
