package scheduler

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/coordinator/result"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// Latest stands for the newest run wherever an ID is expected.
const Latest = "latest"

// Resolve turns Latest into an ID.
func (c *Coordinator) Resolve(id string) (string, error) {
	if id != Latest {
		return id, nil
	}
	ids, err := c.store.RunIDs()
	if err != nil {
		return "", err
	}
	if len(ids) == 0 {
		return "", fmt.Errorf("%w: the store has none yet", store.ErrNotFound)
	}
	return ids[len(ids)-1], nil
}

// Load returns a run as the store has it, with its status.
func (c *Coordinator) Load(id string) (*result.Stored, result.Status, error) {
	if status, live := c.liveStatus(id); live {
		r, err := result.Load(c.store, id)
		return r, status, err
	}
	// Between halting a run and writing down why, or starting it again, it is not interrupted.
	c.control.Lock()
	defer c.control.Unlock()
	status, live := c.liveStatus(id)
	r, err := result.Load(c.store, id)
	if err != nil || live {
		return r, status, err
	}
	if status = r.Status(); status.State == result.Running {
		status.State = result.Interrupted
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if fault := c.faults[id]; fault != nil {
		status.Error = fault.Error()
	}
	return r, status, nil
}

func (c *Coordinator) liveStatus(id string) (status result.Status, live bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.runs[id]
	if r == nil {
		return status, false
	}
	status = r.Status()
	status.Slots = c.fleet.slots[r.model.Kind]
	switch {
	case !c.desk.Connected():
		status.Waiting = "waiting for the broker"
	case status.Slots > 0:
	case r.model.Kind == bus.Builtin:
		status.Waiting = "waiting for a worker"
	case r.model.Library != "":
		status.Waiting = "waiting for a worker started with --allow-native on " + strings.TrimPrefix(string(r.model.Kind), string(bus.Native("")))
	default:
		status.Waiting = fmt.Sprintf("waiting for a worker that has the target %q", r.model.Target)
	}
	return status, true
}

// Status returns a run's status once it has ended, or after wait.
func (c *Coordinator) Status(ctx context.Context, id string, wait time.Duration) (result.Status, error) {
	if r := c.active(id); r != nil {
		select {
		case <-r.done:
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	if status, live := c.liveStatus(id); live {
		return status, nil
	}
	_, status, err := c.Load(id)
	return status, err
}

// List returns the status of every run, oldest first.
func (c *Coordinator) List(ctx context.Context) ([]result.Status, error) {
	ids, err := c.store.RunIDs()
	list := make([]result.Status, len(ids))
	for i := 0; i < len(ids) && err == nil; i++ {
		list[i], err = c.Status(ctx, ids[i], 0)
	}
	return list, err
}

// Report judges a run.
func (c *Coordinator) Report(ctx context.Context, id string, view result.View) (*result.Stored, *result.Run, error) {
	stored, status, err := c.Load(id)
	if err != nil {
		return nil, nil, err
	}
	report, err := stored.Report(ctx, status, view)
	if err != nil {
		return nil, nil, err
	}
	report.Workers, report.Warnings = c.Workers(), append(report.Warnings, c.liveWarnings(id)...)
	return stored, report, nil
}

// liveWarnings names a chain that keeps losing its worker. It is never failed for that, as machines may vanish at will.
func (c *Coordinator) liveWarnings(id string) []string {
	const suspicious = 5
	c.mu.Lock()
	defer c.mu.Unlock()
	if r := c.runs[id]; r != nil {
		for _, chains := range r.chains {
			for _, ch := range chains {
				if ch.losses >= suspicious {
					return []string{fmt.Sprintf("cell %d: chain %d has lost %d workers in a row. If the model kills them, by running out of memory for instance, cancel the run.",
						ch.id.Cell, ch.id.Chain+1, ch.losses)}
				}
			}
		}
	}
	return nil
}
