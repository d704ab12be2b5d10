// A model may take minutes to load, as when it compiles. So a load belongs to no task: it goes on if its task is dropped, and
// the task takes whichever runner comes first, be that a new one or one that another slot has finished with.

package loop

import (
	"context"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/slot"
)

// loaded is a runner, or why one could not be made.
type loaded struct {
	runner slot.Runner
	err    error
}

// A waiter is a task that has no runner yet.
type waiter struct {
	lease uint64
	// result has room for the one value that it gets.
	result chan loaded
}

// awaitRunner returns an idle runner of a model, or else the next to come. It starts a load unless there is one for each waiter.
func (c *modelCache) awaitRunner(ctx context.Context, m *cachedModel, newRunner slot.Factory, lease uint64) (slot.Runner, error) {
	c.mu.Lock()
	if len(m.idle) > 0 {
		defer c.mu.Unlock()
		runner := m.idle[0]
		m.idle = m.idle[1:]
		return runner, nil
	}
	w := &waiter{lease: lease, result: make(chan loaded, 1)}
	m.waiting = append(m.waiting, w)
	if m.loading < len(m.waiting) {
		m.loading++
		m.users++
		go c.load(m, newRunner)
	}
	c.mu.Unlock()

	select {
	case result := <-w.result:
		return result.runner, result.err
	case <-ctx.Done():
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	m.waiting = slices.DeleteFunc(m.waiting, func(other *waiter) bool { return other == w })
	if len(w.result) > 0 {
		m.offer(<-w.result)
	}
	return nil, context.Cause(ctx)
}

func (c *modelCache) load(m *cachedModel, newRunner slot.Factory) {
	// slowLoad is longer than any model takes that has nothing to import or compile.
	const slowLoad = 500 * time.Millisecond
	began := time.Now()
	var runner slot.Runner
	err := slot.Protect(func() (err error) {
		runner, err = newRunner(c.life)
		return err
	})
	if took := time.Since(began); err == nil && took > slowLoad {
		c.config.Log.Info().Float64("seconds", took.Round(time.Millisecond).Seconds()).Msg("loaded a model")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	m.loading--
	if err != nil {
		runner = nil
		m.offer(loaded{err: err})
	}
	c.release(m, runner)
}

// offer gives a result to the task that has waited longest. With none waiting, a runner becomes idle and an error is dropped.
// The caller holds modelCache.mu.
func (m *cachedModel) offer(result loaded) {
	switch {
	case len(m.waiting) > 0:
		m.waiting[0].result <- result
		m.waiting = m.waiting[1:]
	case result.err == nil:
		m.idle = append(m.idle, result.runner)
	}
}

// leasesLoading returns the leases whose tasks wait for their model to load.
func (c *modelCache) leasesLoading() (leases []uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, m := range c.models {
		for _, w := range m.waiting {
			leases = append(leases, w.lease)
		}
	}
	return leases
}
