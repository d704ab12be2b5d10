// Package loop is a worker's main loop: it takes one task per free slot, runs it, and
// streams the blocks back. It keeps nothing that a coordinator cannot send again.
package loop

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const (
	// MaxSlots is the most chains that one process may run at once.
	MaxSlots = 4096
	// handInTime is how long a leaving worker waits for its slots to hand in their work, and farewellTime how long
	// for its last heartbeat to go. With the closing of the link, they make less than two seconds.
	handInTime   = 1200 * time.Millisecond
	farewellTime = 120 * time.Millisecond
	// suffixLength random characters tell apart workers of one name, as those from one image may be. Of 10,000 fleets
	// with 10,000 workers each, fewer than one has two alike.
	suffixLength = 8
	// LongestName is in characters. It leaves room for any host's name, and keeps a stray one from filling the status.
	LongestName = 100
)

// Config describes a worker.
type Config struct {
	// Name defaults to the host's name. A random suffix makes it unique.
	Name        string
	Slots       int
	AllowNative bool
	// OnlyCode, if set, is the hash of the one piece of native code that may run here.
	OnlyCode string
	// ModelTimeout is how long one call into native code may take.
	ModelTimeout time.Duration
	// LoadTimeout is how long a Python model may take to load, compiling included. 0 means the default.
	LoadTimeout time.Duration
	Log         zerolog.Logger
}

// HostName returns the name that a worker has by default.
func HostName() string {
	name, _ := os.Hostname()
	return cmp.Or(name, "worker")
}

type worker struct {
	Config
	conn *bus.Conn
	// identity is the part of a heartbeat that never changes.
	identity wire.Heartbeat
	models   *modelCache
	// slots holds a token for each task that is running.
	slots chan struct{}
	// sending outlives the worker's own context, so that work can be handed in.
	sending context.Context
	// busy counts the goroutines that take and run tasks.
	busy sync.WaitGroup

	mu   sync.Mutex
	held map[uint64]bool // leases
	// joined has the queues that roll calls have announced and this worker serves.
	joined []wire.QueueName
	// packages says of each that a queue has needed whether it is here. lookedFor is when those of a queue were last looked for.
	packages  map[wire.Ability]bool
	lookedFor map[wire.QueueName]time.Time
	// news is closed and replaced when there may be tasks to take: at each roll call, and when a model has arrived.
	news    chan struct{}
	leaving bool
	// overrunning counts the tasks that are stuck past their time.
	overrunning int
	slowLink    bool
	// doubtLink asks for the link to be measured again.
	doubtLink chan struct{}
	// lastReport is when a report was last handed in. The chain's next task follows soon after its last one.
	lastReport time.Time
}

// Run works until ctx is done, then hands in what it holds and returns within two seconds.
func Run(ctx context.Context, conn *bus.Conn, config Config) error {
	sending, stopSending := context.WithCancel(context.WithoutCancel(ctx))
	defer stopSending()
	w := &worker{
		Config:    config,
		conn:      conn,
		identity:  newIdentity(config),
		slots:     make(chan struct{}, config.Slots),
		sending:   sending,
		held:      map[uint64]bool{},
		packages:  map[wire.Ability]bool{},
		lookedFor: map[wire.QueueName]time.Time{},
		doubtLink: make(chan struct{}, 1),
		news:      make(chan struct{}),
	}
	w.models = newModelCache(config, func(task wire.Task) *fetching { return w.startFetching(ctx, task) })
	w.gaugeLink(ctx)
	if err := conn.OnRollCall(ctx, func(call wire.RollCall) { w.answerRollCall(ctx, call) }); err != nil {
		return err
	}
	w.Log.Info().Str("name", w.identity.Worker).Int("slots", w.Slots).Str("simd", w.identity.SIMD).
		Str("runs", fmt.Sprint(w.identity.Runtimes)).Msg("worker ready")
	for _, queue := range w.identity.Queues() {
		w.startTaking(ctx, queue)
	}
	w.busy.Go(func() { w.keepBeating(ctx) })
	w.busy.Go(func() { w.keepGauging(ctx) })

	<-ctx.Done()
	w.leave()
	return nil
}

// newIdentity says who a worker is and what it can run.
func newIdentity(config Config) wire.Heartbeat {
	offer := catalog.Offer(config.AllowNative)
	offer.Abilities = append(offer.Abilities, wire.SharedWarmup, wire.RefinedSteps, wire.ChosenParameters, wire.GivenStarts)
	for _, method := range sampler.Methods() {
		offer.Abilities = append(offer.Abilities, wire.SamplerAbility(method))
	}
	suffix := strings.ToLower(rand.Text()[:suffixLength])
	return wire.Heartbeat{
		Worker:    fmt.Sprintf("%.*s-%s", LongestName, cmp.Or(config.Name, HostName()), suffix),
		Slots:     config.Slots,
		Runtimes:  offer.Runtimes,
		Abilities: wire.Added(offer.Abilities),
		SIMD:      vec.Path(),
	}
}

// leave waits a moment for the slots. A model in the middle of a long call is left to die with the process.
func (w *worker) leave() {
	w.mu.Lock()
	w.leaving = true
	w.mu.Unlock()
	waitAtMost(handInTime, w.busy.Wait)
	w.models.close()
	// On a dead link even this small message could block.
	waitAtMost(farewellTime, func() {
		farewell := w.heartbeat()
		farewell.Leaving = true
		w.conn.Beat(farewell)
	})
}

// waitAtMost runs f, and returns when it does or when the time is up.
func waitAtMost(limit time.Duration, f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	closesWithin(done, limit)
}
