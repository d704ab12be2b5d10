package scheduler

import (
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestANewRunGetsTheNextFreeLease(t *testing.T) {
	r := newRig(t)
	const manyChains = "{target: gaussian, dim: 2, gamma: 1, steps: 2, step-size: 0.5, chains: 50}"
	r.submit(manyChains)
	// One slot is given three leases.
	held := []wire.Task{r.take(), r.take(), r.take()}
	newcomer := r.submit(manyChains)
	Await(t, "the new run", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return r.runs[newcomer].supplied && r.runs[newcomer].waiting.hasNext()
	})
	r.send(wire.Report{Lease: held[0].Lease, Ending: wire.Returned})
	if next := r.take(); next.Lease.Run != newcomer {
		t.Errorf("the lease went to run %s", next.Lease.Run)
	}
}

func TestAnOlderWorkerIsNamedAndGivenNothingThatItLacks(t *testing.T) {
	r := newRig(t)
	id := r.submit("{target: gaussian, dim: 2, sampler: malt, chains: 1, warmup: 30, draws: 10}")
	r.beat()
	waiting := r.report(id)
	Says(t, waiting.Waiting, "waiting for a worker: by-hand is too old", "shared warm-up")
	Says(t, waiting.Workers[0].TooOld, "run 1 needs shared warm-up")

	// The older worker is still of use: the first task that it gets is of a run that it can do.
	plain := r.submit(oneChain)
	task := r.take()
	if task.Lease.Run != plain {
		t.Fatalf("it was given a task of run %s", task.Lease.Run)
	}
	r.send(r.block(task, 10))

	r.startWorker()
	if run := r.finish(id); run.State != shown.Done {
		t.Errorf("with a new worker the run is %s", run.State)
	}
}
