package scheduler

import (
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// judged returns a cell at a goal of 1,000 draws, which took 10,000 gradients.
func judged(rhat, ess shown.Number) *shown.Cell {
	return &shown.Cell{
		Sampler: sampler.MALT, Goal: 1000, Acceptance: 0.8, MinESS: ess, ESSPerGradient: ess / 10_000,
		Parameters: []shown.Parameter{{Rhat: rhat, ESSMean: ess, ESSVar: ess}},
	}
}

func TestTheNextGoal(t *testing.T) {
	untilESS := &stored.Plan{Draws: 1000, UntilESS: 2000, MaxDraws: 5000}
	race := &stored.Plan{Draws: 1500, Race: true}
	stuck := judged(3, 2)
	stuck.Acceptance = 0
	for name, c := range map[string]struct {
		cell    *shown.Cell
		plan    *stored.Plan
		goal    int
		stopped string
	}{
		"a plain run ends":              {judged(1.5, 10), &stored.Plan{Draws: 1000}, 1000, ""},
		"the ESS is reached":            {judged(1.001, 2000), untilESS, 1000, stored.StoppedAtESS},
		"a tenth past the projection":   {judged(1.001, 900), untilESS, 2500, ""},
		"at least a quarter more":       {judged(1.001, 1990), untilESS, 1300, ""},
		"no further than the cap":       {judged(1.001, 50), untilESS, 5000, ""},
		"unmixed chains double":         {judged(1.2, 3000), untilESS, 2000, ""},
		"motionless chains stop":        {stuck, untilESS, 1000, stored.StoppedHopeless},
		"the cap stops it":              {judged(1.2, 50), &stored.Plan{Draws: 1000, UntilESS: 2000, MaxDraws: 1000}, 1000, stored.StoppedAtCap},
		"within noise of the leader":    {judged(1.001, 330), race, 1500, ""},
		"two standard errors behind it": {judged(1.001, 280), race, 1000, stored.StoppedByRace},
	} {
		if goal, stopped := nextGoal(c.cell, judged(1.001, 400), c.plan); goal != c.goal || stopped != c.stopped {
			t.Errorf("%s: got %d and %q", name, goal, stopped)
		}
	}
}

func TestARaceStartsAtAThirtySecondOrAHundredDraws(t *testing.T) {
	for draws, want := range map[int]int{150: 150, 400: 100, 2000: 125, 64_000: 2000} {
		if got := firstGoal(&stored.Plan{Draws: draws, Race: true, Cells: make([]stored.Cell, 2)}); got != want {
			t.Errorf("a race of %d draws starts at %d", draws, got)
		}
	}
}
