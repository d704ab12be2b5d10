package scheduler

import (
	"strings"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/bus"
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

func TestBlocksAreGatheredUntilOneIsAwaited(t *testing.T) {
	block := bus.Delivery{Size: 1}
	last := bus.Delivery{Report: wire.Report{Ending: wire.Returned}}
	tick := bus.Delivery{Report: wire.Report{Tick: 1}}
	large := bus.Delivery{Size: gatherBytes}
	for _, sent := range [][]bus.Delivery{{last}, {block, block, last}, {block, tick}, {block, large}} {
		inbox := make(chan bus.Delivery)
		go func() {
			for _, d := range sent[1:] {
				inbox <- d
			}
		}()
		var never chan time.Time
		if batch := gather(sent[0], inbox, never); len(batch) != len(sent) {
			t.Errorf("of %+v, %d were gathered", sent, len(batch))
		}
	}
	if batch := gather(block, nil, time.After(0)); len(batch) != 1 {
		t.Errorf("when the time is up, %d were gathered", len(batch))
	}
}
