package scheduler

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// A run either advances or says here what it waits for. The functions are called under Coordinator.mu, unless they take it.

const (
	// stillAfter is longer than a lease, so a run that has stored nothing for so long is held up.
	stillAfter = 3 * time.Second
	// troubleMemory is longer than the waits between tries, so that a fault that lasts stays in view.
	troubleMemory = 30 * time.Second
)

// A timedError is the latest error of some kind, and its time.
type timedError struct {
	err error
	at  time.Time
}

func (t *timedError) note(err error) { *t = timedError{err: err, at: time.Now()} }

// explains reports whether the error is recent, and the run has stored nothing since.
func (t *timedError) explains(r *run) bool {
	return t.err != nil && t.at.After(r.advanced) && time.Since(t.at) < troubleMemory
}

// standsStill reports whether a run has chains to advance, and none has done so for longer than its blocks take.
func (r *run) standsStill() bool {
	hasChains := slices.ContainsFunc(r.unfinished, func(chains int) bool { return chains > 0 })
	return hasChains && time.Since(r.advanced) > stillAfter+idleBlocks*r.longestBlock
}

// anyStandsStill reports whether any run stands still for another reason than the lack of a worker. It takes c.mu.
func (c *Coordinator) anyStandsStill() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range c.runs {
		if r.standsStill() && (!r.supplied || c.fleet.readySlots(r) > 0) {
			return true
		}
	}
	return false
}

// waitingFor says what keeps a run from advancing and what to do about it, or returns "".
func (c *Coordinator) waitingFor(r *run) string {
	still := r.standsStill()
	switch {
	case !c.bus.Connected():
		return "waiting for the broker"
	case still && c.cannotWrite():
		return "waiting: " + bus.ErrCannotWrite.Error()
	case !r.supplied && r.setback.explains(r) && (r.upload == nil || errors.Is(r.setback.err, bus.ErrNoRoom)):
		return "waiting: " + r.setback.err.Error()
	case r.upload != nil:
		return "sending the model to the broker: " + describeTransfer(r.upload.Done, r.upload.Size, errorText(r.upload.Problem))
	case still && !r.supplied:
		return "waiting for the model to reach the broker, behind another run's"
	case c.fleet.slots[r.queueName] == 0:
		return c.describeWait(r)
	case c.fleet.readySlots(r) == 0 || !r.reachedAWorker && c.fleet.fetchingSlots[r.modelDigest] > 0:
		return c.describeFetch(r)
	case c.loadersOf(r) != "" && (still || r.longestBlock == 0):
		return "loading the model at " + c.loadersOf(r)
	case !still:
		return ""
	case r.setback.explains(r):
		return "waiting: " + r.setback.err.Error()
	case c.brokerTrouble.explains(r) && errors.Is(c.brokerTrouble.err, context.DeadlineExceeded):
		return "waiting for the broker, which does not answer in time: see its log, and check the link to it"
	case c.brokerTrouble.explains(r):
		return fmt.Sprintf("waiting for the broker (%v): see its log", c.brokerTrouble.err)
	default:
		return c.describeHolder(r)
	}
}

// loadersOf names the workers whose tasks of a run wait for its model to load, or returns "".
func (c *Coordinator) loadersOf(r *run) string {
	var names []string
	for _, l := range c.leases {
		if l.loading && l.chain.run == r {
			names = append(names, l.worker)
		}
	}
	slices.Sort(names)
	names = slices.Compact(names)
	if len(names) > 1 {
		return fmt.Sprint(len(names), " workers")
	}
	return strings.Join(names, "")
}

// describeFetch names the worker that is nearest to having a run's model.
func (c *Coordinator) describeFetch(r *run) string {
	var nearest string
	var most wire.Fetch
	for _, name := range slices.Sorted(maps.Keys(c.fleet.members)) {
		if fetch, ok := c.fleet.members[name].fetchOf(r); ok && (nearest == "" || fetch.Done > most.Done) {
			nearest = name
			most = fetch
		}
	}
	return fmt.Sprintf("waiting for %s to fetch the model: %s", nearest, describeTransfer(most.Done, most.Size, most.Problem))
}

func describeTransfer(done, size int64, problem string) string {
	const megabyte = 1e6
	text := fmt.Sprintf("%.1f MB so far", float64(done)/megabyte)
	if size > 0 {
		text = fmt.Sprintf("%.1f of %.1f MB", float64(done)/megabyte, float64(size)/megabyte)
	}
	if problem != "" {
		text += fmt.Sprintf(", and trying again (%.200s)", problem)
	}
	return text
}

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

// describeHolder names the chain that has stood still at a worker for longest.
func (c *Coordinator) describeHolder(r *run) string {
	var oldest stall
	var chain *chainState
	for _, l := range c.leases {
		held := stall{worker: l.worker, since: l.advanced}
		if l.chain.stalls > 0 {
			held = l.chain.stalledAt
		}
		if l.chain.run == r && held.worker != "" && (chain == nil || held.since.Before(oldest.since)) {
			oldest = held
			chain = l.chain
		}
	}
	if chain == nil {
		return "waiting for a free slot: the workers are busy with other runs, or cannot take tasks from the broker; status lists them"
	}
	return fmt.Sprintf("waiting for chain %d of cell %d, which %s has held for %.0f s with no result: "+
		"if the model is not that slow it hangs, so add a worker or cancel the run",
		chain.id.Chain+1, chain.id.Cell, oldest.worker, time.Since(oldest.since).Seconds())
}
