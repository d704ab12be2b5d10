package scheduler

import (
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestARunIsCancelledLengthenedAndDeleted(t *testing.T) {
	r := newRig(t)
	id := r.submit(oneChain)
	Says(t, r.report(id).Waiting, "waiting for a worker")
	Fails(t, r.Delete(id), "cancel it first")
	Check(t, r.Cancel(id))
	Says(t, string(r.report(id).State), "cancelled")

	r.startWorker()
	Check(t, r.Resume(id, 0))
	r.finish(id)
	short := r.draws(id)
	Fails(t, r.Cancel(id), "already finished")
	Fails(t, r.Resume(id, 9), "only lengthens")

	Check(t, r.Resume(id, 25))
	if run := r.finish(id); run.State != shown.Done || run.Cells[0].SummaryDraws != 25 || !slices.Equal(r.draws(id)[:10], short) {
		t.Errorf("the longer run is %s, with %d draws", run.State, run.Cells[0].SummaryDraws)
	}
	Check(t, r.Delete(id))
	_, err := r.Resolve(Latest)
	Fails(t, err, "no such run")
}
