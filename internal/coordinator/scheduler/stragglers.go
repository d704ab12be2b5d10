package scheduler

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const (
	// shortestTimedBlock is where a block's time starts to be that of its gradients, and not of setting up.
	shortestTimedBlock = 100 * time.Millisecond
	// paceMemory is the weight that earlier blocks keep at each new one, so a pace covers about ten.
	paceMemory = 0.9
	// evidenceSeconds of timed work make a pace worth comparing.
	evidenceSeconds = 1.5
	// slowness is how many times slower than the median a worker must be to be named. Processors of one age differ by less.
	slowness = 3
	// overdue is how long a chain may be held before that is remarked on. It allows for waiting for a slot and opening the model.
	overdue = 5 * slot.LeaseTime
	// worryingSilence is two missed heartbeats and more, and still short of losing the leases.
	worryingSilence = silence / 2
)

// A pace is a worker's speed on one run, with older blocks counting for less.
type pace struct{ gradients, seconds float64 }

// observePace times a block that is about to be offered to the given head.
func (r *run) observePace(report wire.Report, head *store.Head) {
	to := report.Block.To
	gradients := to.Gradients + to.WarmupGradients - head.Gradients - head.WarmupGradients
	// The head may be a block behind, if two share a commit.
	if gradients <= 0 || report.Wall < shortestTimedBlock || report.Block.First != head.Draws {
		return
	}
	p := r.paces[report.Worker]
	if p == nil {
		p = new(pace)
		r.paces[report.Worker] = p
	}
	p.gradients = paceMemory*p.gradients + float64(gradients)
	p.seconds = paceMemory*p.seconds + report.Wall.Seconds()
}

// stragglers returns, for each worker that holds a run back, how it does so. A graver reason overwrites a lesser one.
// The caller holds c.mu.
func (c *Coordinator) stragglers(now time.Time) map[string]string {
	reasons := map[string]string{}
	for name, m := range c.fleet.members {
		if m.SlowLink {
			reasons[name] = "behind a slow link, so it takes only the chains that others leave"
		}
	}
	for _, r := range c.runs {
		for name, factor := range c.slowWorkers(r) {
			reasons[name] = fmt.Sprintf("%.1f times slower than the median worker on run %s", factor, r.id)
		}
	}
	for _, l := range c.leases {
		holder := stall{worker: l.worker, since: l.taken}
		if l.chain.stalls > 0 {
			holder = l.chain.stalledAt
		}
		if held := now.Sub(holder.since); holder.worker != "" && held > overdue {
			reasons[holder.worker] = fmt.Sprintf("has held chain %d of cell %d for %.0f s", l.chain.id.Chain+1, l.chain.id.Cell, held.Seconds())
		}
	}
	for name, m := range c.fleet.members {
		if quiet := now.Sub(m.heard); quiet > worryingSilence {
			reasons[name] = fmt.Sprintf("silent for %.0f s", quiet.Seconds())
		}
	}
	return reasons
}

// slowWorkers returns the workers that are much slower on a run than its median worker, with the factor.
func (c *Coordinator) slowWorkers(r *run) map[string]float64 {
	rates := map[string]float64{}
	for name, p := range r.paces {
		if p.seconds >= evidenceSeconds && c.fleet.members[name] != nil {
			rates[name] = p.gradients / p.seconds
		}
	}
	if len(rates) == 0 {
		return nil
	}
	median := slices.Sorted(maps.Values(rates))[len(rates)/2]
	factors := map[string]float64{}
	for name, rate := range rates {
		if rate < median/slowness {
			factors[name] = median / rate
		}
	}
	return factors
}
