package scheduler

import (
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestAFirstDownloadPausesTheOffersUntilItEnds(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id, fetching := s.submit(oneChain), s.join("fetching")
		s.join("other")
		fetching.giveBack(fetching.take())
		s.quietFor(time.Second)
		Says(t, s.report(id).Waiting, "waiting for fetching to fetch the model: 1.0 of 4.0 MB")
		Says(t, s.trouble("fetching"), "fetching the model of run 1")
		fetching.announce(func(h *wire.Heartbeat) { h.Fetching = nil })
		fetching.take()
	})
}

func TestThePauseLastsAsLongAsTheRunHasStoodStill(t *testing.T) {
	for name, c := range map[string]struct{ stood, pause time.Duration }{
		"at least two seconds": {0, 2 * time.Second},
		"in between":           {7 * time.Second, 7 * time.Second},
		"at most thirty":       {time.Minute, 30 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(_ *testing.T, s *simulation) {
				s.submit(oneChain)
				s.pass(c.stood)
				fetching := s.join("on a poor link")
				s.join("on a better one")
				// The pause is made to end between two heartbeats, each of which makes the coordinator look for work.
				s.pass(watchEvery / 4)
				fetching.giveBack(fetching.take())
				s.quietFor(c.pause - time.Second)
				s.pass(2 * time.Second)
				fetching.take()
			})
		})
	}
}

func TestAGivenBackTaskGoesOnUntilEnoughWorkersFetch(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		s.submit(untunedGrid(2, 10))
		first, second := s.join("first"), s.join("second")
		s.join("third")
		first.giveBack(first.take())
		if tasks := s.queued(); tasks != 2 {
			t.Fatalf("with one worker fetching for two chains, %d tasks wait", tasks)
		}
		second.giveBack(second.take())
		if tasks := s.queued(); tasks != 1 {
			t.Errorf("with a worker fetching for each chain, %d tasks wait, want only the one that was never taken", tasks)
		}
	})
}

func TestAWorkerThatIsFetchingServesOtherRuns(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		s.submit(untunedGrid(8, 10))
		w := s.join("w")
		w.giveBack(w.take())
		light := s.submit("{target: gaussian, dim: 3, gamma: 1, steps: 1, step-size: 0.5, chains: 1}")
		s.pass(time.Second)
		// The first run's other tasks have been recalled, as its only worker would give each of them back.
		if task := w.take(); task.Lease.Run != light {
			t.Errorf("the worker is given a task of run %s", task.Lease.Run)
		}
		s.quietFor(3 * time.Second)
	})
}
