package scheduler

import (
	"context"
	"fmt"
	"time"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/coordinator/verdict"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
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

// load returns a run as the store has it, with its status.
func (c *Coordinator) load(id string) (*snapshot.Run, shown.Status, error) {
	status, live := c.liveStatus(id)
	if !live {
		// A run that a command has halted, and is about to cancel or start again, must not look interrupted.
		c.control.Lock()
		defer c.control.Unlock()
		status, live = c.liveStatus(id)
	}
	r, err := snapshot.Load(c.store, id)
	if err != nil || live {
		return r, status, err
	}
	status = verdict.Status(r)
	if status.State == shown.Running {
		status.State = shown.Interrupted
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if fault := c.faults[id]; fault != nil {
		status.Error = fault.Error()
	}
	return r, status, nil
}

// liveStatus returns the status of a run in progress, without reading the store.
func (c *Coordinator) liveStatus(id string) (status shown.Status, live bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.runs[id]
	if r == nil {
		return shown.Status{}, false
	}
	status = verdict.Status(r.records)
	status.Slots = c.fleet.slots[r.queueName]
	status.Waiting = c.waitingFor(r)
	return status, true
}

// Status returns a run's status once it has ended, or after wait.
func (c *Coordinator) Status(ctx context.Context, id string, wait time.Duration) (shown.Status, error) {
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
	_, status, err := c.load(id)
	return status, err
}

// List returns the status of every run, oldest first.
func (c *Coordinator) List(ctx context.Context) ([]shown.Status, error) {
	ids, err := c.store.RunIDs()
	if err != nil {
		return nil, err
	}
	list := make([]shown.Status, len(ids))
	for i, id := range ids {
		list[i], err = c.Status(ctx, id, 0)
		if err != nil {
			return nil, err
		}
	}
	return list, nil
}

// Report judges a run, and also returns the records that the judgement rests on.
func (c *Coordinator) Report(ctx context.Context, id string, view shown.View) (*snapshot.Run, *shown.Run, error) {
	records, status, err := c.load(id)
	if err != nil {
		return nil, nil, err
	}
	report, err := verdict.Run(ctx, records, status, view, c.forViewers)
	if err != nil {
		return nil, nil, err
	}
	report.Workers = c.Workers()
	report.Warnings = append(report.Warnings, c.lossWarnings(id)...)
	return records, report, nil
}
