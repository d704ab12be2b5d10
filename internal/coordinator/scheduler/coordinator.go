// Package scheduler runs a coordinator's runs. It hands chains out in short leases,
// commits the blocks that come back, and decides when each cell has run long enough.
//
// These loops share one mutex:
//
//	dispatch.go  offers tasks, and has turns.go cut the last ones short
//	commit.go    stores the reports that come back
//	watch.go     looks after the bus, and has reclaim.go take back the chains of dead workers, and stalls.go those of stuck ones
//	rounds.go    one for each run: waits for its cells, and has goals.go decide how far they go next
//	supply.go    one for each run: keeps its queue and its blobs on the bus
//
// control.go and view.go are what commands call. waiting.go says why a run stands still.
package scheduler

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A Coordinator holds a store and, once started, runs its runs on a bus.
type Coordinator struct {
	store   *store.Store
	log     zerolog.Logger
	metrics *metrics
	// bus and finalCheck are nil until Start.
	bus        broker
	finalCheck FinalCheck
	// Runs and their viewers each have a summariser, so that a dashboard never holds a run up.
	forRuns, forViewers *summary.Summariser

	ctx   context.Context
	stop  context.CancelFunc
	loops sync.WaitGroup
	// wake tells dispatch that it may have work.
	wake wakeup
	// newcomer tells greetNewcomers that a worker has joined.
	newcomer wakeup

	// control makes starting, cancelling and deleting runs one at a time.
	control sync.Mutex
	// committing is held from admitting a batch's blocks until they are stored.
	committing sync.Mutex

	mu sync.Mutex
	// runs holds the runs in progress, by ID.
	runs map[string]*run
	// faults has what stopped each run that could not go on. The store may be in no state to hold it.
	faults map[string]error
	leases map[uint64]*lease
	// leased counts the leases of each queue.
	leased map[wire.QueueName]int
	fleet  fleet
	// granted counts the leases ever granted. It is the clock by which runs take turns.
	granted int
	// draining says that no more leases are to be granted.
	draining bool
	ticks    ticks
	// brokerTrouble is the latest error from a broker that can be reached.
	brokerTrouble timedError
}

// New returns a coordinator that can report on the store and change it, but runs nothing until Start.
func New(s *store.Store, log zerolog.Logger) *Coordinator {
	c := &Coordinator{
		store:      s,
		log:        log,
		forRuns:    summary.New(),
		forViewers: summary.New(),
		wake:       newWakeup(),
		newcomer:   newWakeup(),
		runs:       map[string]*run{},
		faults:     map[string]error{},
		leases:     map[uint64]*lease{},
		leased:     map[wire.QueueName]int{},
		fleet:      newFleet(),
		ticks:      ticks{epoch: time.Now(), returned: newWakeup()},
	}
	c.metrics = newMetrics(c)
	c.ctx, c.stop = context.WithCancel(context.Background())
	return c
}

// setUpRetry is how often a broker that is still starting, or electing a leader, is asked again.
const setUpRetry = 500 * time.Millisecond

// A FinalCheck examines a run whose draws are complete. The checks that it returns are stored in the commit that marks
// the run as finished, so no finished run lacks them. An error leaves the run unfinished, and resumable.
type FinalCheck func(context.Context, *snapshot.Run, *summary.Summariser) ([]stored.Check, error)

// Start readies the bus, waiting for JetStream until ctx is done, and starts the loops. The check must not be nil.
func (c *Coordinator) Start(ctx context.Context, conn *bus.CoordinatorConn, check FinalCheck) error {
	return c.start(ctx, natsBroker{conn}, check)
}

func (c *Coordinator) start(ctx context.Context, conn broker, check FinalCheck) error {
	for {
		err := conn.SetUp(ctx)
		if err == nil {
			break
		}
		if errors.Is(err, bus.ErrSettings) || !bus.Pause(ctx, setUpRetry) {
			return err
		}
		c.log.Warn().Err(err).Msg("waiting for JetStream")
	}
	if err := conn.OnHeartbeat(c.ctx, c.hear); err != nil {
		return err
	}
	if err := conn.OnEnquiry(c.ctx, c.isWanted); err != nil {
		return err
	}
	c.bus = conn
	c.finalCheck = check
	c.callRoll()
	c.loops.Go(c.dispatch)
	c.loops.Go(c.collect)
	c.loops.Go(c.watch)
	c.loops.Go(c.greetNewcomers)
	return nil
}

// Drain stops handing out work. Call it before stopping local workers, so that they are given no more.
func (c *Coordinator) Drain() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.draining = true
}

// Close stores the reports already sent, and stops. Unfinished runs stay resumable.
func (c *Coordinator) Close() {
	c.Drain()
	c.control.Lock()
	defer c.control.Unlock()
	c.mu.Lock()
	busy := len(c.leases) > 0
	c.mu.Unlock()
	if busy {
		c.flush()
	}
	c.stop()
	c.loops.Wait()
}

// Healthy returns an error if the coordinator cannot do its work now.
func (c *Coordinator) Healthy() error {
	switch {
	case c.bus == nil:
		return nil
	case !c.bus.Connected():
		return errors.New("the broker is away")
	default:
		return c.bus.Broken()
	}
}

// A wakeup tells a loop to look again. Signals that come while it is busy count as one.
type wakeup chan struct{}

func newWakeup() wakeup { return make(wakeup, 1) }

func (w wakeup) signal() {
	select {
	case w <- struct{}{}:
	default:
	}
}
