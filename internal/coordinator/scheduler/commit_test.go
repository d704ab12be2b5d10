package scheduler

import (
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestAChainFailsAfterThreeCrashesWithNoBlockBetween(t *testing.T) {
	r := newRig(t)
	id := r.submit(oneChain)
	crash := func(task wire.Task) { r.send(wire.Report{Lease: task.Lease, Ending: wire.Crashed, Error: "it broke"}) }
	crash(r.take())
	crash(r.take())
	third := r.take()
	r.send(r.block(third, 1))
	crash(third)
	crash(r.take())
	if run := r.report(id); run.State != shown.Running {
		t.Fatalf("after two crashes in a row the run is %s", run.State)
	}
	crash(r.take())
	run := r.finish(id)
	Says(t, string(run.State)+": "+strings.Join(run.Warnings, ""), "failed: ", "it broke (tried 3 times)")

	Check(t, r.Resume(id, 0))
	r.send(r.block(r.take(), 10))
	if run := r.finish(id); run.State != shown.Done {
		t.Errorf("after another try the run is %s", run.State)
	}
}

func TestBlocksThatDoNotFitTheRunAreDropped(t *testing.T) {
	r := newRig(t)
	id := r.submit(oneChain)
	task := r.take()
	wider := task
	wider.Model.Dim++
	renamed, elsewhere := r.block(task, 5), r.block(task, 5)
	renamed.Names = []string{"a", "b"}
	elsewhere.Lease.Chain = 1
	r.send(r.block(task, 11), r.block(wider, 5), renamed, elsewhere)
	if draws := r.report(id).Cells[0].Draws; draws != 0 {
		t.Errorf("%d draws were stored", draws)
	}
}
