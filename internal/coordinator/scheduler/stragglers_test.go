package scheduler

import (
	"testing"
	"time"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestOnlyAWorkerMuchSlowerThanTheMedianIsNamed(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		const usual = 20 * time.Millisecond
		id := s.submit(untunedGrid(6, 300))
		s.join("usual").work(usual)
		s.join("also usual").work(usual)
		s.join("older").work(2 * usual)
		s.join("slow").work(5 * usual)
		s.pass(5 * time.Second)
		// A chain's first block also pays for finding its start, so the factor is not exactly 5.
		Says(t, s.trouble("slow"), "times slower than the median worker on run 1")
		if others := s.trouble("usual") + s.trouble("older"); others != "" {
			t.Errorf("another worker is %q", others)
		}
		s.finish(id)
		s.hasUndisturbedDraws(id)
	})
}

func TestAVerySlowWorkerDoesNotHoldUpTheEndOfARun(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		id := s.submit(untunedGrid(2, 100))
		s.join("crawling").work(time.Minute)
		s.pass(time.Second)
		s.join("quick").work(10 * time.Millisecond)
		// The quick worker needs a second for each chain, and waits a second and two of its blocks in between.
		if took := s.finish(id); took > 6*time.Second {
			t.Errorf("the run took %v", took)
		}
		s.hasUndisturbedDraws(id)
	})
}
