// Package loop is the worker loop: it takes one task per free slot, runs it, and
// streams the blocks back. It keeps nothing that a coordinator cannot send again.
package loop

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/models/stan"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/internal/worker/slot"
	"github.com/maltgrid/maltgrid/pkg/model"
)

// grace is how long a leaving worker waits for its slots to hand in their work.
const grace = 1200 * time.Millisecond

const slotsPerIntake = 8

// MaxSlots is the most chains that one process may run at once.
const MaxSlots = 4096

// Config describes a worker.
type Config struct {
	// Name defaults to the host's name. A random suffix makes it unique.
	Name        string
	Slots       int
	AllowNative bool
	// OnlyLibrary, if set, is the hash of the one Stan library that may run here.
	OnlyLibrary string
	// ModelTimeout is how long one call into a Stan library may take.
	ModelTimeout time.Duration
	Log          zerolog.Logger
}

// HostName returns the name that a worker has by default.
func HostName() string {
	name, _ := os.Hostname()
	return cmp.Or(name, "worker")
}

type worker struct {
	Config
	conn   *bus.Conn
	kinds  []bus.Kind
	models *models
	slots  chan struct{}
	// sending outlives the worker's own context by the grace period.
	sending context.Context
	busy    sync.WaitGroup

	mu   sync.Mutex
	held map[uint64]bool
	// called is closed and replaced at each roll call.
	called chan struct{}
}

// Run works until ctx is done, then hands in what it holds and returns within two seconds.
func Run(ctx context.Context, conn *bus.Conn, config Config) error {
	config.Name = fmt.Sprintf("%.100s-%s", cmp.Or(config.Name, HostName()), strings.ToLower(rand.Text()[:5]))
	sending, stopSending := context.WithCancel(context.WithoutCancel(ctx))
	defer stopSending()
	w := &worker{
		Config: config, conn: conn, kinds: []bus.Kind{bus.Builtin}, sending: sending,
		models: &models{conn: conn, config: config, entries: map[bus.Model]*entry{}},
		slots:  make(chan struct{}, config.Slots), held: map[uint64]bool{}, called: make(chan struct{}),
	}
	for _, name := range model.Registered() {
		w.kinds = append(w.kinds, bus.Registered(name))
	}
	if config.AllowNative {
		w.kinds = append(w.kinds, bus.Native(stan.Platform))
	}
	if err := conn.OnRollCall(ctx, w.answerRollCall); err != nil {
		return err
	}
	w.Log.Info().Str("name", w.Name).Int("slots", w.Slots).Str("simd", vec.Path()).Str("runs", fmt.Sprint(w.kinds)).Msg("worker ready")
	for _, kind := range w.kinds {
		// A task takes a round trip to fetch, so one loop could not keep many slots busy on a distant broker.
		for range 1 + (w.Slots-1)/slotsPerIntake {
			w.busy.Go(func() { w.take(ctx, conn.Intake(kind)) })
		}
	}
	w.busy.Go(func() {
		for ticks := time.Tick(time.Second); ctx.Err() == nil; w.models.evictIdle() {
			w.beat(false)
			select {
			case <-ticks:
			case <-ctx.Done():
			}
		}
	})

	<-ctx.Done()
	w.leave()
	return nil
}

// leave waits a moment for the slots. A model in the middle of a long call is left to die with the process.
func (w *worker) leave() {
	done := make(chan struct{})
	go func() {
		w.busy.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(grace):
	}
	w.models.close()
	// On a dead link even this small message could block.
	said := make(chan struct{})
	go func() {
		w.beat(true)
		close(said)
	}()
	select {
	case <-said:
	case <-time.After(grace / 10):
	}
}

func (w *worker) beat(leaving bool) {
	w.mu.Lock()
	leases := slices.Collect(maps.Keys(w.held))
	w.mu.Unlock()
	w.conn.Beat(bus.Heartbeat{Worker: w.Name, Slots: w.Slots, Kinds: w.kinds, Leases: leases, SIMD: vec.Path(), Leaving: leaving})
}

func (w *worker) answerRollCall() {
	w.mu.Lock()
	close(w.called)
	w.called = make(chan struct{})
	w.mu.Unlock()
	w.beat(false)
}

// take asks for a task whenever a slot is free. It does not reserve the slot, as
// an empty queue must not keep one from another kind. So a task may wait here for one lease.
func (w *worker) take(ctx context.Context, intake *bus.Intake) {
	for ctx.Err() == nil {
		select {
		case w.slots <- struct{}{}:
			<-w.slots
		case <-ctx.Done():
			return
		}
		w.mu.Lock()
		called := w.called
		w.mu.Unlock()
		task, err := intake.Next(ctx, w.hold)
		if err != nil {
			select {
			case <-called:
			case <-time.After(time.Second):
			case <-ctx.Done():
			}
		}
		if task == nil {
			continue
		}
		w.hold(task.Lease.ID, true)
		select {
		case w.slots <- struct{}{}:
			w.busy.Go(func() {
				w.serve(ctx, *task)
				w.hold(task.Lease.ID, false)
				<-w.slots
			})
		case <-ctx.Done(): // the last heartbeat gives it back
		}
	}
}

func (w *worker) hold(lease uint64, held bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.held[lease] = true; !held {
		delete(w.held, lease)
	}
}

// serve runs a task and sees that its lease is ended, whatever goes wrong.
func (w *worker) serve(ctx context.Context, task bus.Task) {
	log := w.Log.With().Str("run", task.Lease.Run).Int("cell", task.Lease.Cell).Int("chain", task.Lease.Chain+1).Logger()
	log.Debug().Int("draws", task.State.Draws).Msg("took a task")
	send := func(r bus.Report) bool {
		r.Worker = w.Name
		err := w.conn.Send(w.sending, r)
		if err != nil {
			log.Warn().Err(err).Msg("could not hand in a block; the coordinator will have it redone")
		}
		return err == nil
	}
	if library := task.Model.Library; library != "" && w.OnlyLibrary != "" && library != w.OnlyLibrary {
		select { // Give another worker time to ask for it.
		case <-time.After(time.Second):
		case <-ctx.Done():
		}
		send(bus.Report{Lease: task.Lease, Ending: bus.Returned})
		return
	}
	err := w.models.run(ctx, task, send)
	if err == nil {
		return
	}
	ending := bus.Refused
	switch {
	case ctx.Err() != nil || errors.Is(err, errTransfer):
		ending = bus.Returned
	case errors.Is(err, bus.ErrNoObject):
		ending = bus.NoData
	case errors.Is(err, slot.ErrCrashed):
		ending = bus.Crashed
	}
	log.Info().Err(err).Str("ending", string(ending)).Msg("gave up a task")
	send(bus.Report{Lease: task.Lease, Ending: ending, Error: fmt.Sprintf("%.2000s", err)})
}
