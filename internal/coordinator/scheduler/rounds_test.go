package scheduler

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestARunDoesNotFinishWithoutItsFinalCheck(t *testing.T) {
	simulate(t, func(t *testing.T, s *simulation) {
		outcomes := make(chan error)
		s.finalCheck = func(context.Context, *snapshot.Run, *summary.Summariser) ([]stored.Check, error) {
			return []stored.Check{{Name: "zeros"}}, <-outcomes
		}
		id := s.submit(oneChain)
		s.send(s.block(s.join("w").take(), 10))
		if state := Must(s.store.Run(id))(t).State; state != stored.Running {
			t.Errorf("during its check the run is stored as %s", state)
		}
		outcomes <- errors.New("the check broke")
		s.pass(time.Second)
		if run := s.report(id); run.State != shown.Interrupted || run.Error != "the check broke" || run.Checks != nil {
			t.Errorf("after a broken check the run is %s (%s), with the checks %v", run.State, run.Error, run.Checks)
		}

		Check(t, s.Resume(id, 0))
		outcomes <- nil
		s.finish(id)
		if checks := s.report(id).Checks; len(checks) != 1 || checks[0].Name != "zeros" {
			t.Errorf("the finished run has the checks %v", checks)
		}
	})
}
