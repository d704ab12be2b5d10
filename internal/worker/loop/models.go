package loop

import (
	"context"
	"sync"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

const (
	// While the cache has at most keptModels, each may go unused for longStay, which spans the pause between a run
	// and its lengthening.
	keptModels = 4
	longStay   = 15 * time.Minute
	// While there are more, any may go after shortStay, which is many leases.
	shortStay = 30 * time.Second
)

// A modelCache keeps models open between leases, so that their blobs travel once.
type modelCache struct {
	config Config
	// fetch starts to fetch a model's blobs.
	fetch func(wire.Task) *fetching

	// life ends when the cache is closed, and with it the loads that are under way.
	life context.Context
	end  context.CancelFunc

	mu     sync.Mutex
	models map[string]*cachedModel // by key
	closed bool
}

type cachedModel struct {
	// opening is held while the model is fetched and opened, so that slots do that once between them.
	opening   sync.Mutex
	newRunner slot.Factory

	// These are under modelCache.mu. fetching holds the blobs from when they are first wanted until the model is open.
	fetching *fetching
	open     bool
	idle     []slot.Runner
	// waiting has the tasks that wait for a runner, oldest first, and loading counts the runners that are being made.
	waiting []*waiter
	loading int
	// users counts the tasks and the loads.
	users    int
	lastUsed time.Time
}

func newModelCache(config Config, fetch func(wire.Task) *fetching) *modelCache {
	c := &modelCache{config: config, fetch: fetch, models: map[string]*cachedModel{}}
	c.life, c.end = context.WithCancel(context.Background())
	return c
}

// run carries out a task on a runner of its model.
func (c *modelCache) run(ctx context.Context, task wire.Task, send func(wire.Report) bool) error {
	m := c.borrow(task.Model)
	var newRunner slot.Factory
	// Opening a model runs the user's code too.
	err := slot.Protect(func() (err error) {
		newRunner, err = c.openOnce(ctx, m, task)
		return err
	})
	var runner slot.Runner
	if err == nil {
		runner, err = c.awaitRunner(ctx, m, newRunner, task.Lease.ID)
	}
	if err != nil {
		c.giveBack(m, nil)
		return err
	}
	// Closing a runner that is a process ends even a call that never returns.
	stopWatching := context.AfterFunc(ctx, func() {
		if slot.Unwanted(ctx) {
			runner.Close()
		}
	})
	err = runner.Run(ctx, task, send)
	stopWatching()
	if err != nil || slot.Unwanted(ctx) {
		runner.Close()
		c.giveBack(m, nil)
		return err
	}
	c.giveBack(m, runner)
	return nil
}

// borrow keeps a model in the cache until giveBack.
func (c *modelCache) borrow(model wire.Model) *cachedModel {
	c.mu.Lock()
	defer c.mu.Unlock()
	m := c.entry(model)
	m.users++
	return m
}

// giveBack ends a borrow. The runner is nil if there is none fit to be used again.
func (c *modelCache) giveBack(m *cachedModel, runner slot.Runner) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.release(m, runner)
}

// release is giveBack for a caller who holds c.mu.
func (c *modelCache) release(m *cachedModel, runner slot.Runner) {
	m.users--
	m.lastUsed = time.Now()
	if runner != nil {
		m.offer(loaded{runner: runner})
	}
	if c.closed {
		m.closeIdle()
	}
}

// openOnce has a model's kind open it, unless that has been done. It returns errFetching if the blobs are not here yet.
func (c *modelCache) openOnce(ctx context.Context, m *cachedModel, task wire.Task) (slot.Factory, error) {
	k, err := catalog.Permitted(task.Model, c.config.AllowNative)
	if err != nil {
		return nil, err
	}
	blobs, err := c.awaitBlobs(ctx, m, task)
	if err != nil {
		return nil, err
	}
	m.opening.Lock()
	defer m.opening.Unlock()
	if m.newRunner != nil {
		return m.newRunner, nil
	}
	m.newRunner, err = k.Open(task.Model, kind.Resources{Blobs: blobs, Timeout: c.config.ModelTimeout, LoadTimeout: c.config.LoadTimeout})
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	m.open = true
	m.fetching = nil
	return m.newRunner, nil
}

// awaitBlobs returns the blobs of a model that is not open yet, if they come in a moment.
func (c *modelCache) awaitBlobs(ctx context.Context, m *cachedModel, task wire.Task) (map[string][]byte, error) {
	f := c.prefetch(task)
	if f == nil {
		return nil, nil
	}
	if !f.endsSoon(ctx) {
		return nil, errFetching
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if f.err != nil && m.fetching == f {
		m.fetching = nil // this task tells the coordinator, and the next tries again
	}
	return f.blobs, f.err
}

// prefetch starts to fetch a task's model, unless that has been done. It returns nil if there is nothing to wait for.
func (c *modelCache) prefetch(task wire.Task) *fetching {
	c.mu.Lock()
	defer c.mu.Unlock()
	m := c.entry(task.Model)
	if m.fetching == nil && !m.open && len(task.Model.Blobs) > 0 {
		m.fetching = c.fetch(task)
	}
	return m.fetching
}

// entry returns a model's place in the cache, which it makes if there is none. The caller holds c.mu.
func (c *modelCache) entry(model wire.Model) *cachedModel {
	key := model.Key()
	if c.models[key] == nil {
		c.models[key] = &cachedModel{lastUsed: time.Now()}
	}
	return c.models[key]
}

// fetches says how far each model that is on its way has come.
func (c *modelCache) fetches() (all []wire.Fetch) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, m := range c.models {
		if m.fetching.underWay() {
			all = append(all, *m.fetching.progress.Load())
		}
	}
	return all
}

// evictIdle closes the models that have gone unused for too long.
func (c *modelCache) evictIdle(now time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for key, m := range c.models {
		stay := longStay
		if len(c.models) > keptModels {
			stay = shortStay
		}
		if m.fetching.underWay() {
			m.lastUsed = now
		}
		if m.users == 0 && now.Sub(m.lastUsed) > stay {
			m.closeIdle()
			delete(c.models, key)
		}
	}
}

// close closes the idle runners now, and the others as they are given back.
func (c *modelCache) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	c.end()
	for _, m := range c.models {
		m.closeIdle()
	}
}

func (m *cachedModel) closeIdle() {
	for _, runner := range m.idle {
		runner.Close()
	}
	m.idle = nil
}
