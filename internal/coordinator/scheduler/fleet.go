package scheduler

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/coordinator/result"
	"github.com/maltgrid/maltgrid/internal/worker/slot"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// fleet is the workers that the coordinator hears from.
type fleet struct {
	members map[string]*member
	slots   map[bus.Kind]int
}

type member struct {
	bus.Heartbeat
	heard time.Time
}

func (f *fleet) count(m *member, sign int) {
	for _, kind := range m.Kinds {
		f.slots[kind] += sign * m.Slots
	}
}

func (f *fleet) remove(name string) {
	if m := f.members[name]; m != nil {
		f.count(m, -1)
		delete(f.members, name)
	}
}

func (f *fleet) forgetSilent() {
	for name, m := range f.members {
		if time.Since(m.heard) > 2*silence {
			f.remove(name)
		}
	}
}

// hear takes a heartbeat.
func (c *Coordinator) hear(h bus.Heartbeat) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	for _, id := range h.Leases {
		if g := c.leases[id]; g != nil {
			if g.worker == "" {
				g.worker, g.taken = h.Worker, now
			}
			// What a leaving worker still holds is lost at the next tick, which comes after its last reports.
			if g.heard = now; h.Leaving {
				g.heard = now.Add(-silence)
			}
		}
	}
	_, known := c.fleet.members[h.Worker]
	if c.fleet.remove(h.Worker); h.Leaving {
		c.log.Info().Str("worker", h.Worker).Msg("worker left")
		return
	}
	m := &member{h, now}
	c.fleet.members[h.Worker] = m
	if c.fleet.count(m, 1); !known {
		c.log.Info().Str("worker", h.Worker).Int("slots", h.Slots).Msg("worker joined")
		signal(c.wake)
	}
}

// pace is a worker's speed on one run, with older blocks counting for less.
type pace struct{ gradients, seconds float64 }

func (r *run) observePace(report *bus.Report, head *store.Head) {
	to := report.Block.To
	gradients := to.Gradients + to.WarmupGradients - head.Gradients - head.WarmupGradients
	// Short blocks say little, and the head may be a block behind if two share a commit.
	if gradients <= 0 || report.Wall < 100*time.Millisecond || report.Block.First != head.Draws {
		return
	}
	p := r.pace[report.Worker]
	if p == nil {
		p = new(pace)
		r.pace[report.Worker] = p
	}
	const memory = 0.9
	p.gradients, p.seconds = memory*p.gradients+float64(gradients), memory*p.seconds+report.Wall.Seconds()
}

// stragglers says, by worker, how each one that holds a run back does so.
func (c *Coordinator) stragglers() map[string]string {
	const slowness, evidence = 3, 1.5 // times the median; seconds
	reasons := map[string]string{}
	for id, r := range c.runs {
		rates := map[string]float64{}
		for name, p := range r.pace {
			if p.seconds >= evidence && c.fleet.members[name] != nil {
				rates[name] = p.gradients / p.seconds
			}
		}
		sorted := slices.Sorted(maps.Values(rates))
		for name, rate := range rates {
			if median := sorted[len(sorted)/2]; rate < median/slowness {
				reasons[name] = fmt.Sprintf("%.1f times slower than the median worker on run %s", median/rate, id)
			}
		}
	}
	for _, g := range c.leases {
		if held := time.Since(g.taken); g.worker != "" && held > 5*slot.Length {
			reasons[g.worker] = fmt.Sprintf("has held chain %d of cell %d for %.0f s", g.chain.id.Chain+1, g.chain.id.Cell, held.Seconds())
		}
	}
	for name, m := range c.fleet.members {
		if quiet := time.Since(m.heard); quiet > silence/2 {
			reasons[name] = fmt.Sprintf("silent for %.0f s", quiet.Seconds())
		}
	}
	return reasons
}

// Workers returns the workers, by name.
func (c *Coordinator) Workers() []result.Worker {
	c.mu.Lock()
	defer c.mu.Unlock()
	workers, stragglers := []result.Worker{}, c.stragglers()
	for _, name := range slices.Sorted(maps.Keys(c.fleet.members)) {
		m := c.fleet.members[name]
		w := result.Worker{Name: name, Slots: m.Slots, Busy: min(len(m.Leases), m.Slots), SIMD: m.SIMD, Straggler: stragglers[name]}
		for _, kind := range m.Kinds {
			w.Runs = append(w.Runs, string(kind))
		}
		workers = append(workers, w)
	}
	return workers
}
