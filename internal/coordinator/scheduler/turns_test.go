package scheduler

import (
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestTheLastChainsShareTheSlotsAndEndTogether(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		const perDraw = 10 * time.Millisecond
		id := s.submit(untunedGrid(9, 150))
		one, two := s.join("one").work(perDraw), s.join("two").work(perDraw)
		s.finish(id)
		s.pass(0)
		// Without turns, one slot would stand idle for the second and a half that the ninth chain takes.
		// With them, the last task has fewer draws than two of the shortest turns.
		gap := one.lastFreed().Sub(two.lastFreed())
		Near(t, "the seconds between the slots' ends", gap.Seconds(), 0, 3*shortestTurn.Seconds())
		s.hasUndisturbedDraws(id)
	})
}

func TestOnlyTheLastChainsTakeTurnsAndOnlyLongOnes(t *testing.T) {
	// The first chain comes back with 100 of its 1,000 draws, so a turn of half of the rest ends at 550.
	const draws, done, turn = 1000, 100, 550
	for name, c := range map[string]struct {
		slots, chains int
		perDraw       time.Duration
		want          int
	}{
		"one of the last":     {2, 3, time.Millisecond, turn},
		"a slot for each":     {3, 3, time.Millisecond, draws},
		"one slot for all":    {1, 3, time.Millisecond, draws},
		"a quick chain":       {2, 3, time.Microsecond, draws},
		"no pace is known":    {2, 3, 0, draws},
		"many wait behind it": {2, 20, time.Millisecond, draws},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, s *simulation) {
				s.submit(untunedGrid(c.chains, draws))
				w := s.join("w")
				w.announce(func(h *wire.Heartbeat) { h.Slots = c.slots })
				s.pass(time.Second)
				first := w.take()
				for s.queued() > 0 {
					w.take()
				}
				report := s.block(first, done)
				report.Wall, report.Ending = done*c.perDraw, wire.Returned
				s.send(report)
				if got := w.take().Draws; got != c.want {
					t.Errorf("the next task's goal is %d draws, want %d", got, c.want)
				}
			})
		})
	}
}
