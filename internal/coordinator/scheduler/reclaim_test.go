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

// lostAfter is when a lease has been lost: five silent seconds, and then the coordinator's next look.
const lostAfter = 6 * time.Second

func TestADeadWorkersChainGoesOnFromItsLastBlock(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id, dead := s.submit(oneChain), s.join("dead")
		first := dead.take()
		s.send(s.block(first, 4))
		dead.setSilent(true)
		s.offersAfter(lostAfter)

		second := s.join("alive").take()
		if second.Lease.ID == first.Lease.ID || second.State.Draws != 4 {
			t.Fatalf("the chain goes on from draw %d", second.State.Draws)
		}
		// The first worker comes back with a block that does not continue the head.
		s.send(s.block(first, 7), s.block(second, 10))
		s.finish(id)
		s.hasUndisturbedDraws(id)
		Near(t, "the count of lost leases", s.counter("leases_lost_total"), 1, 0)
		Near(t, "the count of ignored blocks", s.counter("blocks_ignored_total"), 1, 0)
	})
}

func TestAFrozenWorkersBlockIsTakenIfItComesFirst(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id, frozen := s.submit(oneChain), s.join("frozen")
		first := frozen.take()
		frozen.setSilent(true)
		s.offersAfter(lostAfter)
		second := s.join("other").take()

		s.send(s.block(first, 10), s.block(second, 3))
		s.finish(id)
		s.hasUndisturbedDraws(id)
		Near(t, "the count of stored blocks", s.counter("blocks_stored_total"), 1, 0)
	})
}

func TestALateHeartbeatSavesALeaseOnlyUntilItIsLost(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		s.submit(oneChain)
		w := s.join("late")
		w.take()
		w.setSilent(true)
		s.quietFor(4 * time.Second)
		w.setSilent(false)
		w.beat()
		w.setSilent(true)
		s.offersAfter(lostAfter) // counted from that heartbeat

		w.setSilent(false)
		s.pass(time.Second)
		if tasks := s.queued(); tasks != 1 {
			t.Errorf("after a heartbeat that lists the lost lease, %d tasks wait, want the one that replaced it", tasks)
		}
	})
}

func TestAReportRenewsALeaseAsAHeartbeatDoes(t *testing.T) {
	simulate(t, func(_ *testing.T, s *simulation) {
		s.submit(oneChain)
		w := s.join("terse")
		task := w.take()
		w.setSilent(true)
		s.quietFor(3 * time.Second)
		s.send(s.block(task, 1))
		s.offersAfter(lostAfter)
	})
}

func TestATaskIsNotLostWhileItWaitsInTheQueue(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		s.submit(oneChain)
		s.join("busy elsewhere")
		s.pass(time.Minute)
		if tasks := s.queued(); tasks != 1 {
			t.Fatalf("%d tasks wait for one chain", tasks)
		}
		// The broker delivers it to nobody. Its silence counts from the coordinator's last look, which saw it in the queue.
		s.broker.next()
		s.offersAfter(5 * time.Second)
	})
}

func TestALeavingWorkersLeaseIsLostAtTheNextLook(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		s.submit(oneChain)
		leaving := s.join("leaving")
		task := leaving.take()
		s.join("staying")
		leaving.announce(func(h *wire.Heartbeat) { h.Leaving = true })
		leaving.setSilent(true)
		Says(t, s.trouble("leaving"), "not listed")
		s.offersAfter(time.Second)
		if next, _ := s.broker.next(); next.Lease.ID == task.Lease.ID {
			t.Error("the old lease is offered again")
		}
	})
}

func TestABacklogOfReportsLosesNoLease(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		s.submit(oneChain)
		w := s.join("held up")
		task := w.take()
		release := s.broker.holdReports()
		// The worker has ended its task, and so no longer lists the lease, but its report waits far longer than the silence.
		last := s.block(task, 4)
		last.Ending = wire.Returned
		s.pass(time.Second)
		s.broker.reports <- bus.Delivery{Report: last}
		w.drop()
		s.quietFor(time.Minute)
		release()
		if next := w.take(); next.State.Draws != 4 {
			t.Errorf("the chain goes on from draw %d", next.State.Draws)
		}
		Near(t, "the count of lost leases", s.counter("leases_lost_total"), 0, 0)
	})
}

func TestAnAbsentBrokerLosesNoLease(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id, w := s.submit(oneChain), s.join("cut off")
		task := w.take()
		s.broker.locked(func() { s.broker.away = true })
		w.setSilent(true)
		s.pass(time.Minute)
		Says(t, s.report(id).Waiting, "waiting for the broker")
		Fails(t, s.Healthy(), "the broker is away")

		s.broker.locked(func() { s.broker.away = false })
		Check(t, s.Healthy())
		s.send(s.block(task, 10))
		s.finish(id)
		Near(t, "the count of lost leases", s.counter("leases_lost_total"), 0, 0)
	})
}

func TestAWipedBrokerIsRefilledFromTheStore(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id, w := s.submit(oneChain), s.join("w")
		s.send(s.block(w.take(), 4))
		s.broker.locked(func() { s.broker.wiped = true })
		s.offersAfter(time.Second)
		again := w.take()
		if again.State.Draws != 4 {
			t.Fatalf("the chain goes on from draw %d", again.State.Draws)
		}
		s.send(s.block(again, 10))
		s.finish(id)
		s.hasUndisturbedDraws(id)
	})
}

func TestATaskThatTheBrokerRefusesIsOfferedAgain(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id := s.submit(oneChain)
		s.quietFor(0) // the queue is made, but there is no worker
		s.broker.locked(func() { s.broker.away = true })
		w := s.join("w")
		s.quietFor(10 * time.Second)
		s.broker.locked(func() { s.broker.away = false })
		Says(t, s.report(id).Waiting, "the broker takes no task")
		s.pass(offerRetry)
		s.send(s.block(w.take(), 10))
		s.finish(id)
	})
}

func TestARunSubmittedWhileTheBrokerIsAwayStartsAtTheNextTry(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		s.join("w")
		s.broker.locked(func() { s.broker.away = true })
		id := s.submit(oneChain)
		// The tries come after 0, 1, 3, 7, 15 and 23 s, as the wait doubles up to 8 s.
		s.pass(16 * time.Second)
		s.broker.locked(func() { s.broker.away = false })
		Says(t, s.report(id).Waiting, "the model cannot be put on the broker")
		s.offersAfter(7 * time.Second)
	})
}

func TestASilentWorkerIsNamedAndThenForgotten(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		s.join("w").setSilent(true)
		s.pass(2 * time.Second)
		if trouble := s.trouble("w"); trouble != "" {
			t.Errorf("after two missed heartbeats the worker is %q", trouble)
		}
		s.pass(8 * time.Second)
		Says(t, s.trouble("w"), "silent for 10 s")
		s.pass(time.Second)
		Says(t, s.trouble("w"), "not listed")
	})
}

func TestAChainThatKeepsLosingWorkersIsNamedAndNotFailed(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id := s.submit(oneChain)
		for losses := range 5 {
			if warnings := strings.Join(s.report(id).Warnings, ""); strings.Contains(warnings, "has lost") {
				t.Fatalf("after %d losses: %s", losses, warnings)
			}
			w := s.join("killed by the model")
			w.take()
			w.setSilent(true)
			s.offersAfter(lostAfter)
		}
		run := s.report(id)
		Says(t, strings.Join(run.Warnings, ""), "chain 1 has lost 5 workers in a row")
		if run.State != shown.Running || run.Cells[0].FailedChains != 0 {
			t.Errorf("the run is %s", run.State)
		}
	})
}

func TestWorkersThatDieInTurnChangeNoDraw(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		const perGradient = 50 * time.Millisecond
		id := s.submit(untunedGrid(3, 200))
		for _, name := range []string{"first", "second"} {
			w := s.join(name).work(perGradient)
			s.pass(3 * time.Second) // a lease and a half, so it dies within a task
			w.setSilent(true)
		}
		s.join("last").work(perGradient)
		s.finish(id)
		s.hasUndisturbedDraws(id)
		Near(t, "the count of lost leases", s.counter("leases_lost_total"), 2, 0)
	})
}
