package loop

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/models/stan"
	"github.com/maltgrid/maltgrid/internal/worker/slot"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// Models stay in memory between leases, so that data travels once. The few used last stay longest.
const (
	keptModels          = 4
	shortStay, longStay = 30 * time.Second, 15 * time.Minute
)

var errTransfer = errors.New("fetching the model")

// A runner is one slot's instance of a model.
type runner interface {
	Run(ctx context.Context, task bus.Task, send func(bus.Report) bool) error
	Close()
}

type inProcess struct{ target sampler.Target }

func (p inProcess) Run(ctx context.Context, task bus.Task, send func(bus.Report) bool) error {
	return slot.Run(ctx, task, p.target, send)
}

func (inProcess) Close() {}

type models struct {
	conn   *bus.Conn
	config Config

	mu      sync.Mutex
	entries map[bus.Model]*entry
	closed  bool
}

type entry struct {
	loading sync.Mutex
	start   func(context.Context) (runner, error)

	// These are under models.mu.
	idle  []runner
	users int
	used  time.Time
}

func (m *models) run(ctx context.Context, task bus.Task, send func(bus.Report) bool) error {
	e, r := m.borrow(task.Model)
	defer func() { m.giveBack(e, r) }()
	err := slot.Protect(func() (err error) {
		if r == nil {
			r, err = m.start(ctx, e, task)
		}
		return err
	})
	if err == nil {
		err = r.Run(ctx, task, send)
	}
	if err != nil && r != nil {
		r.Close()
		r = nil
	}
	return err
}

func (m *models) borrow(key bus.Model) (e *entry, r runner) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.entries[key] == nil {
		m.entries[key] = new(entry)
	}
	e = m.entries[key]
	if e.users++; len(e.idle) > 0 {
		r, e.idle = e.idle[0], e.idle[1:]
	}
	return e, r
}

func (m *models) giveBack(e *entry, r runner) {
	m.mu.Lock()
	defer m.mu.Unlock()
	e.users, e.used = e.users-1, time.Now()
	if r != nil && m.closed {
		r.Close()
	} else if r != nil {
		e.idle = append(e.idle, r)
	}
}

func (m *models) start(ctx context.Context, e *entry, task bus.Task) (runner, error) {
	start, err := func() (_ func(context.Context) (runner, error), err error) {
		e.loading.Lock()
		defer e.loading.Unlock()
		if e.start == nil {
			e.start, err = m.load(ctx, task.Lease.Coordinator, task.Model)
		}
		return e.start, err
	}()
	if err != nil {
		return nil, err
	}
	return start(ctx)
}

// load fetches a model's objects and returns the way to make runners of it.
func (m *models) load(ctx context.Context, coordinator string, spec bus.Model) (func(context.Context) (runner, error), error) {
	// The queue that a task came from is the only permission to run native code.
	if (spec.Library != "") != (spec.Kind == bus.Native(stan.Platform)) {
		return nil, errors.New("the task's library does not fit its queue")
	}
	data, err := m.fetch(ctx, coordinator, spec.Data)
	if err != nil {
		return nil, err
	}
	library, err := m.fetch(ctx, coordinator, spec.Library)
	switch {
	case err != nil:
		return nil, err
	case library != nil:
		return func(ctx context.Context) (runner, error) {
			process, err := stan.Start(ctx, library, data, spec.Seed, m.config.ModelTimeout)
			if err != nil {
				return nil, err
			}
			return process, nil
		}, nil
	case spec.Target != "":
		return func(context.Context) (runner, error) {
			target, err := model.New(spec.Target, model.Config{Dim: spec.Dim, Data: data})
			return inProcess{target}, err
		}, nil
	}
	newTarget, err := glm.Unpack(data)
	if err != nil {
		return nil, err
	}
	return func(context.Context) (runner, error) { return inProcess{newTarget()}, nil }, nil
}

func (m *models) fetch(ctx context.Context, coordinator, hash string) ([]byte, error) {
	if hash == "" {
		return nil, nil
	}
	content, err := m.conn.FetchData(ctx, coordinator, hash)
	if err == nil {
		m.config.Log.Info().Int("bytes", len(content)).Str("sha256", hash[:12]).Msg("fetched model data")
	} else if !errors.Is(err, bus.ErrNoObject) {
		err = fmt.Errorf("%w: %w", errTransfer, err)
	}
	return content, err
}

func (m *models) evictIdle() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for key, e := range m.entries {
		if idle := time.Since(e.used); e.users == 0 && (idle > longStay || idle > shortStay && len(m.entries) > keptModels) {
			e.closeIdle()
			delete(m.entries, key)
		}
	}
}

func (m *models) close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closed = true
	for _, e := range m.entries {
		e.closeIdle()
	}
}

func (e *entry) closeIdle() {
	for _, r := range e.idle {
		r.Close()
	}
	e.idle = nil
}
