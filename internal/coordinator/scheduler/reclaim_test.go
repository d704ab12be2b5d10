package scheduler

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestADeadWorkersChainGoesOnFromItsLastBlock(t *testing.T) {
	r := newRig(t)
	id := r.submit(oneChain)
	first := r.take()
	r.send(r.block(first, 4))

	r.lookForLosses(silence + time.Second)
	second := r.take()
	if second.Lease.ID == first.Lease.ID || second.State.Draws != 4 {
		t.Fatalf("the chain goes on from draw %d", second.State.Draws)
	}
	// The first worker comes back with a block that does not continue the head.
	r.send(r.block(first, 7), r.block(second, 10))
	if run := r.finish(id); run.State != shown.Done || !slices.Equal(r.draws(id), r.block(first, 10).Block.Parameter(0)) {
		t.Errorf("the run is %s, with the draws %v", run.State, r.draws(id))
	}
}

func TestOnlySilenceOrLeavingLosesALease(t *testing.T) {
	r := newRig(t)
	r.submit(oneChain)
	task := r.take()
	held := func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return r.leases[task.Lease.ID] != nil
	}
	r.mu.Lock()
	r.leases[task.Lease.ID].heard = time.Now().Add(-silence / 2)
	r.mu.Unlock()
	r.beat(task)
	r.lookForLosses(silence / 2)
	if !held() {
		t.Fatal("a lease was lost just after a heartbeat that listed it")
	}
	r.hear(wire.Heartbeat{Worker: "by-hand", Leases: []uint64{task.Lease.ID}, Leaving: true})
	r.lookForLosses(time.Millisecond)
	if held() || len(r.Workers()) != 0 {
		t.Error("a worker that has left keeps its lease, or its place")
	}
}

func TestAChainThatKeepsLosingWorkersIsNamedAndNotFailed(t *testing.T) {
	r := newRig(t)
	id := r.submit(oneChain)
	for range 5 {
		r.take()
		r.lookForLosses(2 * silence)
	}
	run := r.report(id)
	Says(t, strings.Join(run.Warnings, ""), "chain 1 has lost 5 workers in a row")
	if run.State != shown.Running || run.Cells[0].FailedChains != 0 {
		t.Errorf("the run is %s", run.State)
	}
}
