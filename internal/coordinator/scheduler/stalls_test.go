package scheduler

import (
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestAStalledChainGetsASecondLeaseAndTheFirstBlockWins(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id := s.submit(oneChain)
		first := s.join("stuck").take()
		s.offersAfter(11 * time.Second) // five lease times, and then the next look
		second := s.join("other").take()

		atStart := wire.Enquiry{Lease: first.Lease}
		if !s.broker.isWanted(atStart) {
			t.Error("the first holder's work is unwanted before it is overtaken")
		}
		overtaking := s.block(second, 4)
		s.send(overtaking)
		if s.broker.isWanted(atStart) {
			t.Error("the first holder's work is wanted after it is overtaken")
		}
		second.State = overtaking.Block.To
		s.send(s.block(second, 10))
		s.finish(id)
		s.hasUndisturbedDraws(id)
		Near(t, "the count of lost leases", s.counter("leases_lost_total"), 0, 0)
	})
}

func TestTheWaitDoublesForAModelThatHangsEverywhere(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id := s.submit(oneChain)
		for _, holder := range []struct {
			name string
			wait time.Duration
		}{{"first", 10 * time.Second}, {"second", 20 * time.Second}, {"third", 40 * time.Second}} {
			s.join(holder.name).take()
			s.offersAfter(holder.wait + time.Second)
		}
		Says(t, s.report(id).Waiting, "chain 1 of cell 0, which first has held for 73 s with no result")
		Says(t, s.trouble("first"), "has held chain 1 of cell 0 for 73 s")

		// A stored block starts the wait afresh.
		s.send(s.block(s.join("fourth").take(), 1))
		s.offersAfter(11 * time.Second)
	})
}

// holdAfterSlowBlock has a worker take the only chain of a run, and store one block that took four seconds.
func (s *simulation) holdAfterSlowBlock() {
	s.submit(oneChain)
	report := s.block(s.join("holder").take(), 4)
	report.Wall = 4 * time.Second
	s.send(report)
}

func TestWithNoIdleSlotAChainWaitsTenBlocks(t *testing.T) {
	simulate(t, func(_ *testing.T, s *simulation) {
		s.holdAfterSlowBlock()
		// None of these three slots is of use at once.
		s.join("far").announce(func(h *wire.Heartbeat) { h.SlowLink = true })
		s.join("busy").announce(func(h *wire.Heartbeat) { h.Leases = []uint64{1} })
		s.join("dead").setSilent(true)
		s.offersAfter(41 * time.Second)
	})
}

func TestWithAnIdleSlotAChainWaitsTwoBlocksAndASecond(t *testing.T) {
	simulate(t, func(_ *testing.T, s *simulation) {
		s.holdAfterSlowBlock()
		s.join("idle")
		s.offersAfter(10 * time.Second)
	})
}

func TestAChainBehindASlowLinkGoesToAnIdleSlotAtOnce(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		s.submit(oneChain)
		far := s.join("far")
		far.announce(func(h *wire.Heartbeat) { h.SlowLink = true })
		far.take()
		s.quietFor(3 * time.Second)
		Says(t, s.trouble("far"), "behind a slow link")
		s.join("near")
		s.offersAfter(time.Second)
	})
}

func TestWorkOnACancelledRunIsUnwanted(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id := s.submit(untunedGrid(2, 10))
		task := s.join("w").take()
		Check(t, s.Cancel(id))
		if s.broker.isWanted(wire.Enquiry{Lease: task.Lease}) {
			t.Error("the held chain is still wanted")
		}
		s.quietFor(0) // the other chain's task has been withdrawn
	})
}

func TestARunSaysWhatItWaitsFor(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id := s.submit(oneChain)
		s.pass(time.Second)
		Says(t, s.report(id).Waiting, "waiting for a worker")
		w := s.join("w")
		if waiting := s.report(id).Waiting; waiting != "" {
			t.Errorf("a run that has just begun is %q", waiting)
		}
		s.pass(3 * time.Second)
		Says(t, s.report(id).Waiting, "waiting for a free slot")
		task := w.take()
		s.pass(2 * time.Second)
		Says(t, s.report(id).Waiting, "chain 1 of cell 0, which w has held for 2 s")
		s.send(wire.Report{Lease: task.Lease, Worker: "w", Ending: wire.NoData, Error: "it is gone"})
		Says(t, s.report(id).Waiting, "w could not fetch the model: it is gone")
		w.announce(func(h *wire.Heartbeat) {
			h.Fetching = []wire.Fetch{{Model: task.Model.Digest(), Done: 1e6, Size: 4e6, Problem: "cut"}}
		})
		Says(t, s.report(id).Waiting, "waiting for w to fetch the model: 1.0 of 4.0 MB, and trying again (cut)")
	})
}
