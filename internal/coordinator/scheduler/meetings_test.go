package scheduler

import (
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const threeTuned = "{target: eight.schools, sampler: malt, chains: 3, warmup: 150, draws: 10}"

func TestASharedWarmupGivesTheLibrarysDrawsHoweverOftenItIsStopped(t *testing.T) {
	r := newRig(t)
	id := r.submit(threeTuned)
	r.startWorker()
	stops := 0
	for stored := 0.0; stored < 0.9; stops++ {
		before := stored
		Await(t, "progress", func() bool {
			stored = r.report(id).Progress
			return stored > before
		})
		r.haltAndWait(id)
		Check(t, r.Resume(id, 0))
	}
	r.finish(id)
	want := Must(chain.Sample(t.Context(), model.EightSchools, chain.Spec{Seed: 1, Warmup: 150}, 3, 10))(t)
	if got := r.draws(id); !slices.Equal(got, want.Draws[0][0]) {
		t.Errorf("after %d stops the draws are %v, want %v", stops, got, want.Draws[0][0])
	}
}

func TestAFailedChainHoldsNoMeetingUpAndCatchesUpOnResume(t *testing.T) {
	r := newRig(t)
	id := r.submit(threeTuned)
	r.haltAndWait(id)
	Check(t, r.store.SetFailures(map[store.ChainID]string{{Run: id, Chain: 1}: "it crashed."}))
	Check(t, r.launch(id))
	r.startWorker()
	if c := r.finish(id).Cells[0]; c.FailedChains != 1 || c.Draws != 10 {
		t.Fatalf("%d chains failed, and the others have %d draws", c.FailedChains, c.Draws)
	}
	before := r.draws(id)
	Check(t, r.Resume(id, 0))
	if run := r.finish(id); run.State != shown.Done || run.Cells[0].Draws != 10 || !slices.Equal(r.draws(id), before) {
		t.Errorf("the resumed run is %s, with %d draws", run.State, run.Cells[0].Draws)
	}
}
