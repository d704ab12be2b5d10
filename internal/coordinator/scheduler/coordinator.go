// Package scheduler is the coordinator. It hands chains out in short leases, commits
// the blocks that come back, and decides when each cell has run long enough.
//
// Four loops share one mutex: dispatch offers tasks, commit stores reports,
// watch finds lost leases, and each run has a drive that judges its cells.
package scheduler

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A Coordinator holds a store and, once started, runs its runs on a bus.
type Coordinator struct {
	store   *store.Store
	log     zerolog.Logger
	metrics *metrics
	desk    *bus.Desk // nil until Start

	ctx   context.Context
	stop  context.CancelFunc
	loops sync.WaitGroup
	wake  chan struct{} // dispatch may have work

	// control makes starting, cancelling and deleting runs one at a time.
	control sync.Mutex
	// committing is held from admitting a batch's blocks until they are stored.
	committing sync.Mutex

	mu       sync.Mutex
	runs     map[string]*run
	faults   map[string]error // what stopped a run that could not be written down
	leases   map[uint64]*grant
	offered  map[bus.Kind]int
	fleet    fleet
	turn     int
	draining bool
	ticks    ticks
}

// New returns a coordinator that can report on the store and change it, but runs nothing until Start.
func New(s *store.Store, log zerolog.Logger) *Coordinator {
	c := &Coordinator{
		store: s, log: log, wake: make(chan struct{}, 1),
		runs: map[string]*run{}, faults: map[string]error{}, leases: map[uint64]*grant{}, offered: map[bus.Kind]int{},
		fleet: fleet{members: map[string]*member{}, slots: map[bus.Kind]int{}},
		ticks: ticks{epoch: time.Now(), returned: make(chan struct{}, 1)},
	}
	c.metrics = newMetrics(c)
	c.ctx, c.stop = context.WithCancel(context.Background())
	return c
}

// Start readies the bus, waiting for JetStream until ctx is done, and starts the loops.
func (c *Coordinator) Start(ctx context.Context, desk *bus.Desk) error {
	for {
		err := desk.SetUp(ctx)
		if err == nil {
			break
		}
		if !bus.Pause(ctx, 500*time.Millisecond) {
			return err
		}
		c.log.Warn().Err(err).Msg("waiting for JetStream")
	}
	if err := desk.OnHeartbeat(c.ctx, c.hear); err != nil {
		return err
	}
	c.desk = desk
	desk.CallRoll()
	c.loops.Go(c.dispatch)
	c.loops.Go(c.collect)
	c.loops.Go(c.watch)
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
	case c.desk == nil:
		return nil
	case !c.desk.Connected():
		return errors.New("the broker is away")
	}
	return c.desk.Broken()
}

// signal wakes whoever waits on a channel of capacity one.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
