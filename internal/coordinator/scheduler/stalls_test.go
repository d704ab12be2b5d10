package scheduler

import (
	"slices"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// stillHolds reports whether a task's lease outlasts a look for stalls at a later time, when the workers have just been heard.
func (r *rig) stillHolds(task wire.Task, after time.Duration) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	later := time.Now().Add(after)
	for _, m := range r.fleet.members {
		m.heard = later
	}
	r.reofferStalled(later)
	return r.leases[task.Lease.ID] != nil
}

func spare(name string) wire.Heartbeat {
	return wire.Heartbeat{Worker: name, Slots: 1, Runtimes: []wire.Runtime{wire.Builtin}}
}

func TestAStalledChainIsOfferedAgainAndTheFirstBlockWins(t *testing.T) {
	r := newRig(t)
	id := r.submit(oneChain)
	first := r.take()
	r.beat(first)
	if !r.stillHolds(first, overdue/2) || r.stillHolds(first, overdue) {
		t.Fatal("the chain is not offered again once it is overdue")
	}
	second := r.take()
	r.beat(second)
	if !r.stillHolds(second, overdue+time.Second) {
		t.Error("the second holder is given no longer than the first")
	}

	atStart := wire.Enquiry{Lease: first.Lease}
	wantedBefore := r.isWanted(atStart)
	r.send(r.block(second, 4))
	if !wantedBefore || r.isWanted(atStart) {
		t.Error("the first holder's work is not wanted exactly until it is overtaken")
	}
	second.State = r.block(second, 4).Block.To
	r.send(r.block(second, 10))
	r.finish(id)
	if !slices.Equal(r.draws(id), r.block(first, 10).Block.Parameter(0)) {
		t.Errorf("the draws are %v", r.draws(id))
	}
}

func TestAnIdleSlotShortensTheWait(t *testing.T) {
	r := newRig(t)
	r.submit(oneChain)
	task := r.take()
	r.beat(task)
	report := r.block(task, 4)
	report.Wall = time.Minute
	r.send(report)
	behindSlowLink := spare("far")
	behindSlowLink.SlowLink = true
	r.hear(behindSlowLink)
	if !r.stillHolds(task, 3*time.Minute) {
		t.Fatal("a slot behind a slow link counts as idle")
	}
	r.hear(spare("near"))
	if !r.stillHolds(task, time.Minute) || r.stillHolds(task, 3*time.Minute) {
		t.Error("the wait is not two blocks")
	}
}

func TestARunSaysWhatItWaitsFor(t *testing.T) {
	r := newRig(t)
	id := r.submit(oneChain)
	task := r.take()
	waiting := func(h wire.Heartbeat) string {
		r.hear(h)
		r.mu.Lock()
		defer r.mu.Unlock()
		r.runs[id].advanced = time.Now().Add(-time.Minute)
		return r.waitingFor(r.runs[id])
	}
	h := spare("by-hand")
	Says(t, waiting(h), "waiting for a free slot")
	h.Leases = []uint64{task.Lease.ID}
	Says(t, waiting(h), "chain 1 of cell 0, which by-hand has held")
	r.send(wire.Report{Lease: task.Lease, Worker: "by-hand", Ending: wire.NoData, Error: "it is gone"})
	Says(t, waiting(h), "by-hand could not fetch the model: it is gone")
	Await(t, "the model", func() bool {
		h.Fetching = []wire.Fetch{{Model: task.Model.Digest(), Done: 1e6, Size: 4e6, Problem: "cut"}}
		return waiting(h) == "waiting for by-hand to fetch the model: 1.0 of 4.0 MB, and trying again (cut)"
	})
}

func TestAFirstDownloadPausesTheOffersUntilItEnds(t *testing.T) {
	r := newRig(t)
	id := r.submit(oneChain)
	task := r.take()
	fetching := spare("fetching")
	fetching.Fetching = []wire.Fetch{{Model: task.Model.Digest()}}
	r.hear(fetching)
	r.mu.Lock()
	r.runs[id].advanced = time.Now().Add(-time.Hour) // so that the pause outlasts the test
	r.mu.Unlock()
	r.send(wire.Report{Lease: task.Lease, Ending: wire.Returned})
	r.mu.Lock()
	leased := r.runs[id].leased
	r.mu.Unlock()
	if leased != 0 {
		t.Error("the chain is offered to a second worker while the first fetches")
	}
	r.hear(spare("fetching"))
	r.take()
}
