package shown

import (
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// withEfficiency returns a cell whose ESS is 400, so that the log of its efficiency has the variance 4/400.
func withEfficiency(index int, essPerGradient Number, converged bool) Cell {
	return Cell{
		Cell: index, Sampler: sampler.MALT, Acceptance: 0.8, Converged: converged, ESSPerGradient: essPerGradient,
		Parameters: []Parameter{{ESSMean: 900, ESSVar: 400}, {Constant: true}},
	}
}

func TestACellIsClearlyBehindAtTwoStandardErrors(t *testing.T) {
	// The boundary is at a ratio of exp(−2 √(0.01 + 0.01)) = 0.7536.
	leader, near, far := withEfficiency(0, 1, true), withEfficiency(1, 0.755, true), withEfficiency(2, 0.752, true)
	if near.ClearlyBehind(&leader) || !far.ClearlyBehind(&leader) || leader.ClearlyBehind(&far) {
		t.Error("the boundary is not between 0.752 and 0.755")
	}
}

func TestConvergedCellsRankFirstAndAbandonedOnesLast(t *testing.T) {
	r := Run{Cells: []Cell{
		withEfficiency(0, 9, false), withEfficiency(1, 1, true), withEfficiency(2, 5, false), withEfficiency(3, 1.1, true), withEfficiency(4, 0.1, true),
	}}
	r.Cells[0].Stopped = StoppedByRace
	var order, tied []int
	for i, c := range r.Ranked() {
		c.Rank = i + 1
		order = append(order, c.Cell)
		if r.TiedWithBest(c) {
			tied = append(tied, c.Cell)
		}
	}
	if !slices.Equal(order, []int{3, 1, 4, 2, 0}) || !slices.Equal(tied, []int{1}) || fixture.Must(r.CellOrBest(nil))(t).Cell != 3 {
		t.Errorf("the order is %v, and %v are tied with the best", order, tied)
	}
	_, err := r.CellOrBest(new(5))
	fixture.Fails(t, err, "cells 0 to 4, and no cell 5")
}

func TestEmptyTrajectoriesDoNotHideAHopelessStepSize(t *testing.T) {
	// With a mean of 3 steps, a quarter of RHMC's trajectories are empty, and so accepted. Over 7,500 iterations that share
	// has a standard error of √(0.25 × 0.75 / 7500) = 0.005, so the limit is 0.25 + 0.01 + 2 × 0.005 = 0.27.
	for _, c := range []struct {
		method     sampler.Method
		acceptance Number
		draws      int
		want       bool
	}{
		{sampler.MALT, 0.009, 7500, true},
		{sampler.MALT, 0.011, 7500, false},
		{sampler.RHMC, 0.269, 7500, true},
		{sampler.RHMC, 0.271, 7500, false},
		{sampler.RHMC, 0.25, 99, false},
	} {
		cell := Cell{Sampler: c.method, Steps: 3, Acceptance: c.acceptance, Draws: c.draws, Thin: 1, Chains: 1}
		if cell.Hopeless() != c.want {
			t.Errorf("%+v is judged otherwise", c)
		}
	}
}

func TestParametersThatHaveNotMixedAreTheWorst(t *testing.T) {
	parameters := []Parameter{
		{Constant: true, Rhat: undefined},
		{Rhat: 1.0, ESSBulk: 900, ESSTail: undefined},
		{Rhat: 1.02, ESSBulk: 10, ESSTail: 10},
		{Rhat: 1.5, NestedRhat: new(Number(1.01)), ESSBulk: 2000, ESSTail: 399},
		{Rhat: 1.3, ESSBulk: 5000, ESSTail: 5000},
	}
	if got := WorstFirst(parameters); !slices.Equal(got, []int{4, 2, 3, 1, 0}) {
		t.Errorf("the order is %v", got)
	}
	for i, want := range []bool{true, true, false, false, false} {
		if parameters[i].Passes() != want {
			t.Errorf("parameter %d is judged otherwise", i)
		}
	}
	fixture.Near(t, "the greatest R-hat", Greatest(parameters, Parameter.DecisiveRhat), 1.3, 0)
	fixture.Near(t, "the least ESS", Least(parameters, Parameter.ESS), 10, 0)
	if tail := Least(parameters, func(p Parameter) Number { return p.ESSTail }); tail.Defined() {
		t.Errorf("with one tail ESS undefined, the least is %v", tail)
	}
}

func TestSettingsNameOnlyWhatTheSamplerUses(t *testing.T) {
	tuning := Cell{Sampler: sampler.MALT, Gamma: 1.5, Steps: undefined, StepSize: 0.25, Metric: sampler.Dense, Refined: true}
	tuning.Requested.Steps = sampler.Tuned(2)
	for want, cell := range map[string]Cell{
		"malt γ=1.5 L=auto*2 h=0.25, dense metric, refined steps": tuning,
		"hmc L=4 h=0.1": {Sampler: sampler.HMC, Steps: 4, StepSize: 0.1, Metric: sampler.Identity},
		"nuts h=0.1":    {Sampler: sampler.NUTS, Steps: 7, StepSize: 0.1, Metric: sampler.Identity},
	} {
		if got := cell.Settings(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
