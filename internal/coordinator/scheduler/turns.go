package scheduler

import (
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// If a run's last chains each went to the end in one task, some slots would stand idle while the others finished. So
// they take turns, of half of what each has left, and end together. Where tasks are cut never changes the draws.

// shortestTurn is long beside the cost of a task.
const shortestTurn = 50 * time.Millisecond

// observeIterationTime records the time per iteration of a block that is about to be offered to the given head.
func (r *run) observeIterationTime(report wire.Report, head *store.Head) {
	iterations := wire.Iterations(report.Block.To.Counts) - wire.Iterations(head.Counts)
	if iterations > 0 && report.Block.First == head.Draws {
		r.iterationTime = report.Wall / time.Duration(iterations)
	}
}

// nextTurn returns the goal of a task for a chain that has just been granted a lease. slots is the number that serve its run.
func (ch *chainState) nextTurn(slots int) wire.Goal {
	r, goal := ch.run, ch.goal()
	isAmongLast := r.waiting.length < 2*slots
	sharesSlots := slots > 1 && r.waiting.length+r.leased > slots
	if !isAmongLast || !sharesSlots || goal.WarmupIterations > 0 || r.iterationTime <= 0 {
		return goal
	}
	done := ch.head().Draws
	turn := (goal.Draws - done) / 2
	thin := r.records.Plan.Spec(ch.id.Cell, ch.id.Chain).Thin
	// The product is in float64, as it may be beyond a Duration.
	if float64(turn)*float64(thin)*r.iterationTime.Seconds() >= shortestTurn.Seconds() {
		goal.Draws = done + turn
	}
	return goal
}
