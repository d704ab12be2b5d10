//go:build unix

package test

import (
	"fmt"
	"strings"
	"syscall"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// ordealDraws keep slow workers busy for over a minute, which outlasts a few faults.
const ordealDraws = 5000

// An ordeal is a run on slow workers, which no test outlasts. Fast workers finish it once the faults are over.
type ordeal struct {
	*lab
	grid        string // the name of the grid file
	connect     string // the flags that reach the broker
	coordinator *process
	workers     []*process
}

// ordealGrid writes a grid with a cell that carries momentum and one that tunes, thinning, and data that must reach the workers.
func ordealGrid(l *lab, draws int) string {
	l.write("data.json", `{"Fault": "none"}`)
	l.write("grid.yaml", fmt.Sprintf(`{target: paced, data: data.json, chains: 2, warmup: 100, draws: %d,
  cells: [{sampler: malt}, {sampler: ghmc, gamma: 1, steps: 2, step-size: 0.4, thin: 3}]}`, draws))
	return "grid.yaml"
}

// newOrdeal starts a run on two slow workers, and waits until it is under way.
func newOrdeal(l *lab, connect string, draws int) *ordeal {
	o := &ordeal{lab: l, grid: ordealGrid(l, draws), connect: connect}
	o.workers = []*process{o.newWorker(), o.newWorker()}
	o.coordinator = l.start("coordinator sweep --workers 0 --log-level info"+connect, o.grid)
	o.advances()
	return o
}

func (o *ordeal) newWorker() *process { return o.newWorkerWith("", o.connect) }

// newWorkerWith starts a slow worker that has more variables, or another way to the broker.
func (o *ordeal) newWorkerWith(variables, connect string) *process {
	return o.start(variables + " PACE=5ms worker --slots 2" + connect)
}

// killCoordinator kills the coordinator and starts another, which resumes the run.
func (o *ordeal) killCoordinator() {
	o.coordinator.kill()
	o.coordinator = o.start("coordinator resume --workers 0 --log-level info" + o.connect)
}

// advances also requires that the coordinator has not given up.
func (o *ordeal) advances() {
	o.Helper()
	from := o.awaitStatus("a run", "", func(*shown.Run) bool { return true }).Progress
	o.awaitStatus("progress", "", func(r *shown.Run) bool {
		o.coordinator.requireAlive()
		return r.Progress > from
	})
}

// untilALeaseIsLost strikes a busy worker. A blow that falls between two of its leases loses none, so it is undone and struck again.
func (o *ordeal) untilALeaseIsLost(strike, undo func()) {
	o.Helper()
	const longestSilence = 15 * time.Second // three times what the coordinator allows a worker
	isLost := func() bool { return strings.Contains(o.coordinator.stderr.String(), "lease lost") }
	o.await("a lost lease", func() bool {
		// In warm-up, chains wait for each other. That leaves a slot idle, and the struck worker's chains go there before their leases run out.
		o.awaitStatus("all slots busy after warm-up", "", func(r *shown.Run) bool {
			return r.Cells[0].Draws > 0 && r.Cells[1].Draws > 0 && len(r.Workers) == 2 && r.Workers[0].Busy+r.Workers[1].Busy == 4
		})
		struck := time.Now()
		strike()
		o.await("the coordinator to notice", func() bool { return isLost() || time.Since(struck) > longestSilence })
		if isLost() {
			o.Logf("the lost work was queued again after %v", time.Since(struck))
			return true
		}
		undo()
		return false
	})
}

// finish completes the run and compares it with one that nothing disturbed.
func (o *ordeal) finish() {
	o.Helper()
	o.advances()
	for _, w := range o.workers {
		w.signal(syscall.SIGCONT)
		w.signal(syscall.SIGTERM)
	}
	o.start("worker --slots 2" + o.connect)
	o.coordinator.exits(0)
	o.sameAsUndisturbed("coordinator sweep " + o.grid)
}
