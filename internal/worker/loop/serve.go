package loop

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

const (
	// yieldTime is how long a task that is not for this worker is held, so that another has time to ask for it.
	yieldTime = time.Second
	// longestError, in characters, bounds a model's own message, which may be stored as the reason why a chain failed.
	longestError = 2000
	// overrun is how long after its start a task is asked about, and enquireEvery how often from then on.
	overrun      = slot.LeaseTime + slot.LeaseTime/4
	enquireEvery = time.Second
	// goneAfter enquiries in a row that find no coordinator are more than its reconnecting explains.
	goneAfter = 5
	// unwindTime is how long a task that is dropped has to return before its slot is used without it.
	unwindTime = time.Second
)

// serve runs a task and sees that its lease is ended, whatever goes wrong.
func (w *worker) serve(ctx context.Context, task wire.Task) {
	log := w.Log.With().Str("run", task.Lease.Run).Int("cell", task.Lease.Cell).Int("chain", task.Lease.Chain+1).Logger()
	log.Debug().Int("draws", task.State.Draws).Msg("took a task")
	if !w.mayRunCodeOf(task.Model) {
		bus.Pause(ctx, yieldTime)
		_ = w.send(wire.Report{Lease: task.Lease, Ending: wire.Returned})
		return
	}
	blocks := newCourier(func(r wire.Report) bool {
		err := w.send(r)
		if err != nil {
			log.Warn().Err(err).Msg("could not hand in a block; the coordinator will have it redone")
		}
		return err == nil
	})
	err := w.supervise(ctx, task, func(r wire.Report) bool {
		taken := blocks.start(r)
		// Behind a slow link, a second block would only keep the chain from a better worker for longer.
		if r.Ending != wire.NotEnded || w.hasSlowLink() {
			return blocks.wait()
		}
		return taken
	})
	blocks.wait()
	if err == nil {
		return
	}
	ending := endingFor(ctx, err)
	if errors.Is(err, errFetching) {
		w.conn.Beat(w.heartbeat()) // so that the coordinator does not count on this worker's slots
	} else {
		log.Info().Err(err).Str("ending", string(ending)).Msg("gave up a task")
	}
	_ = w.send(wire.Report{Lease: task.Lease, Ending: ending, Error: fmt.Sprintf("%.*s", longestError, err)})
}

// send hands in a report. If it cannot, the coordinator finds the lease silent.
func (w *worker) send(r wire.Report) error {
	r.Worker = w.identity.Worker
	began := time.Now()
	err := w.conn.Send(w.sending, r)
	if err == nil {
		w.noteReport(time.Since(began), r.Wall)
	}
	return err
}

// supervise runs a task. One that overruns its time is dropped as soon as the coordinator has no use for it.
func (w *worker) supervise(ctx context.Context, task wire.Task, send func(wire.Report) bool) error {
	running, drop := context.WithCancelCause(ctx)
	defer drop(nil)
	var iterations atomic.Int64
	iterations.Store(int64(wire.Iterations(task.State.Counts)))
	var outcome error
	returned := make(chan struct{})
	go func() {
		defer close(returned)
		outcome = w.models.run(running, task, func(r wire.Report) bool {
			iterations.Store(int64(wire.Iterations(r.Block.To.Counts)))
			return !slot.Unwanted(running) && send(r)
		})
	}()
	if closesWithin(returned, overrun) {
		return outcome
	}

	w.countOverrun(1)
	for absences := 0; absences < goneAfter; {
		wanted, err := w.conn.Enquire(ctx, wire.Enquiry{Lease: task.Lease, Iterations: int(iterations.Load())})
		if err == nil && !wanted {
			break
		}
		if errors.Is(err, bus.ErrNoCoordinator) && task.Answers {
			absences++
		} else {
			absences = 0
		}
		if closesWithin(returned, enquireEvery) {
			w.countOverrun(-1)
			return outcome
		}
	}
	drop(slot.ErrUnwanted)
	go func() {
		<-returned
		w.countOverrun(-1)
	}()
	if !closesWithin(returned, unwindTime) {
		w.Log.Warn().Str("run", task.Lease.Run).Msg("a call into the model does not return; its slot goes on without it")
	}
	return slot.ErrUnwanted
}

func (w *worker) countOverrun(change int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.overrunning += change
}

func closesWithin(done <-chan struct{}, limit time.Duration) bool {
	select {
	case <-done:
		return true
	case <-time.After(limit):
		return false
	}
}

// mayRunCodeOf reports whether OnlyCode allows a model's native code, if it has any.
func (w *worker) mayRunCodeOf(m wire.Model) bool {
	code := m.BlobSHA256(wire.CodeBlob)
	return code == "" || w.OnlyCode == "" || code == w.OnlyCode
}

// endingFor tells the coordinator whose fault an error is, and so whether to try the chain again.
func endingFor(ctx context.Context, err error) wire.Ending {
	switch {
	case ctx.Err() != nil || errors.Is(err, errFetching) || errors.Is(err, slot.ErrUnwanted):
		return wire.Returned
	case errors.Is(err, bus.ErrNoObject):
		return wire.NoData
	case errors.Is(err, slot.ErrCrashed):
		return wire.Crashed
	default:
		return wire.Refused
	}
}
