package loop

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/worker/slot"
)

const (
	// While the cache has at most keptModels, each may go unused for longStay, which spans the pause between a run
	// and its lengthening.
	keptModels = 4
	longStay   = 15 * time.Minute
	// While there are more, any may go after shortStay, which is many leases.
	shortStay = 30 * time.Second
)

// errTransfer marks a fetch that failed through no fault of the model, so that the task is returned and not refused.
var errTransfer = errors.New("fetching the model")

// A modelCache keeps models open between leases, so that their blobs travel once.
type modelCache struct {
	conn   *bus.Conn
	config Config

	mu     sync.Mutex
	models map[string]*cachedModel // by key
	closed bool
}

type cachedModel struct {
	// opening is held while the model is fetched and opened, so that slots do that once between them.
	opening   sync.Mutex
	newRunner slot.Factory

	// These are under modelCache.mu.
	idle     []slot.Runner
	users    int
	lastUsed time.Time
}

func newModelCache(conn *bus.Conn, config Config) *modelCache {
	return &modelCache{conn: conn, config: config, models: map[string]*cachedModel{}}
}

// run carries out a task on an idle runner of its model, or on a new one.
func (c *modelCache) run(ctx context.Context, task wire.Task, send func(wire.Report) bool) error {
	m, runner := c.borrow(task.Model)
	if runner == nil {
		// Opening a model runs the user's code too.
		err := slot.Protect(func() (err error) {
			runner, err = c.startRunner(ctx, m, task)
			return err
		})
		if err != nil {
			c.giveBack(m, nil)
			return err
		}
	}
	if err := runner.Run(ctx, task, send); err != nil {
		runner.Close()
		c.giveBack(m, nil)
		return err
	}
	c.giveBack(m, runner)
	return nil
}

// borrow keeps a model in the cache until giveBack, and returns one of its idle runners, or nil.
func (c *modelCache) borrow(model wire.Model) (*cachedModel, slot.Runner) {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := model.Key()
	if c.models[key] == nil {
		c.models[key] = new(cachedModel)
	}
	m := c.models[key]
	m.users++
	if len(m.idle) == 0 {
		return m, nil
	}
	runner := m.idle[0]
	m.idle = m.idle[1:]
	return m, runner
}

// giveBack ends a borrow. The runner is nil if there is none fit to be used again.
func (c *modelCache) giveBack(m *cachedModel, runner slot.Runner) {
	c.mu.Lock()
	defer c.mu.Unlock()
	m.users--
	m.lastUsed = time.Now()
	if runner != nil {
		m.idle = append(m.idle, runner)
	}
	if c.closed {
		m.closeIdle()
	}
}

func (c *modelCache) startRunner(ctx context.Context, m *cachedModel, task wire.Task) (slot.Runner, error) {
	newRunner, err := c.openOnce(ctx, m, task)
	if err != nil {
		return nil, err
	}
	return newRunner(ctx)
}

// openOnce fetches a model's blobs and has its kind open it, unless that has been done.
func (c *modelCache) openOnce(ctx context.Context, m *cachedModel, task wire.Task) (slot.Factory, error) {
	m.opening.Lock()
	defer m.opening.Unlock()
	if m.newRunner != nil {
		return m.newRunner, nil
	}
	k, err := catalog.Permitted(task.Model, c.config.AllowNative)
	if err != nil {
		return nil, err
	}
	resources := kind.Resources{Blobs: map[string][]byte{}, Timeout: c.config.ModelTimeout}
	for _, blob := range task.Model.Blobs {
		resources.Blobs[blob.Name], err = c.fetch(ctx, task.Lease.Coordinator, blob.SHA256)
		if err != nil {
			return nil, err
		}
	}
	m.newRunner, err = k.Open(task.Model, resources)
	return m.newRunner, err
}

func (c *modelCache) fetch(ctx context.Context, coordinator, hash string) ([]byte, error) {
	content, err := c.conn.FetchData(ctx, coordinator, hash)
	if errors.Is(err, bus.ErrNoObject) {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errTransfer, err)
	}
	c.config.Log.Info().Int("bytes", len(content)).Str("sha256", fmt.Sprintf("%.12s", hash)).Msg("fetched model data")
	return content, nil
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
