package loop

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/worker/slot"
)

const (
	// slotsPerIntake keeps many slots busy on a distant broker, where each task takes a round trip to fetch.
	slotsPerIntake = 8
	// queueRetry is how soon a queue that is not there is looked for again, if no roll call comes first.
	queueRetry = time.Second
	// yieldTime is how long a task that is not for this worker is held, so that another has time to ask for it.
	yieldTime = time.Second
	// longestError, in characters, bounds a model's own message, which may be stored as the reason why a chain failed.
	longestError = 2000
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
		if !w.acquireSlot(ctx) {
			return // the last heartbeat gives the task back
		}
		w.busy.Go(func() {
			defer w.releaseSlot()
			defer w.hold(task.Lease.ID, false)
			w.serve(ctx, *task)
		})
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
	rollCalled := w.nextRollCall()
	task, err := intake.Next(ctx, w.hold)
	if err != nil {
		// The queue is not there. A coordinator calls the roll when it makes one.
		select {
		case <-rollCalled:
		case <-time.After(queueRetry):
		case <-ctx.Done():
		}
	}
	return task
}

// serve runs a task and sees that its lease is ended, whatever goes wrong.
func (w *worker) serve(ctx context.Context, task wire.Task) {
	log := w.Log.With().Str("run", task.Lease.Run).Int("cell", task.Lease.Cell).Int("chain", task.Lease.Chain+1).Logger()
	log.Debug().Int("draws", task.State.Draws).Msg("took a task")
	send := func(r wire.Report) bool {
		r.Worker = w.identity.Worker
		err := w.conn.Send(w.sending, r)
		if err != nil {
			log.Warn().Err(err).Msg("could not hand in a block; the coordinator will have it redone")
		}
		return err == nil
	}
	if !w.mayRunCodeOf(task.Model) {
		bus.Pause(ctx, yieldTime)
		send(wire.Report{Lease: task.Lease, Ending: wire.Returned})
		return
	}
	err := w.models.run(ctx, task, send)
	if err == nil {
		return
	}
	ending := endingFor(ctx, err)
	log.Info().Err(err).Str("ending", string(ending)).Msg("gave up a task")
	send(wire.Report{Lease: task.Lease, Ending: ending, Error: fmt.Sprintf("%.*s", longestError, err)})
}

// mayRunCodeOf reports whether OnlyCode allows a model's native code, if it has any.
func (w *worker) mayRunCodeOf(m wire.Model) bool {
	code := m.Blob(wire.CodeBlob)
	return code == "" || w.OnlyCode == "" || code == w.OnlyCode
}

// endingFor tells the coordinator whose fault an error is, and so whether to try the chain again.
func endingFor(ctx context.Context, err error) wire.Ending {
	switch {
	case ctx.Err() != nil || errors.Is(err, errTransfer):
		return wire.Returned
	case errors.Is(err, bus.ErrNoObject):
		return wire.NoData
	case errors.Is(err, slot.ErrCrashed):
		return wire.Crashed
	default:
		return wire.Refused
	}
}
