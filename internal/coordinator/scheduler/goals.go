package scheduler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/coordinator/verdict"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A roundPlan is what follows a round: the run's state, and the records of the cells that go further or stop.
type roundPlan struct {
	state string
	cells map[int]store.Cell
}

// planNextRound decides, once every cell has reached its goal, which go on and how far.
func planNextRound(r *snapshot.Run) (roundPlan, error) {
	next := roundPlan{state: stored.Done, cells: map[int]store.Cell{}}
	var open []shown.Cell
	for i := range r.Cells {
		s, err := r.Summary(i)
		if err != nil {
			return roundPlan{}, err
		}
		c := verdict.Cell(r, i, s)
		if c.FailedChains > 0 {
			next.state = stored.Failed
		}
		if c.Stopped == "" && c.FailedChains < c.Chains {
			open = append(open, c)
		}
	}
	leader := leaderOf(open)
	for i := range open {
		c := &open[i]
		record := r.Cells[c.Cell]
		record.Goal, record.Stopped = nextGoal(c, leader, r.Plan)
		if record.Goal > c.Goal {
			next.state = stored.Running
		}
		if record.Goal > c.Goal || record.Stopped != "" {
			next.cells[c.Cell] = record
		}
	}
	return next, nil
}

// nextGoal returns the draws that a cell is to have after the next round, or its present goal and why it stops there.
func nextGoal(c, leader *shown.Cell, p *stored.Plan) (goal int, stopped string) {
	switch {
	case c.Goal >= p.Draws:
		return towardsESS(c, p)
	case !p.Race:
		return p.Draws, ""
	case leader != nil && (c.Hopeless() || c.ClearlyBehind(leader)):
		return c.Goal, stored.StoppedByRace
	default:
		return min(2*c.Goal, p.Draws), ""
	}
}

// towardsESS is nextGoal for a cell that has all of --draws.
func towardsESS(c *shown.Cell, p *stored.Plan) (goal int, stopped string) {
	const (
		// blindGrowth multiplies the draws of chains that have not mixed, whose ESS says nothing of what they need.
		blindGrowth = 2.0
		// overshoot aims a little past the projected need, so that one more round is usually the last.
		overshoot = 1.1
		// leastGrowth keeps the rounds few, and mostGrowth keeps a poor estimate from costing much.
		leastGrowth, mostGrowth = 1.25, 8
		// roundTo makes a goal a number that people would type. Chains with fewer draws than that use shortRoundTo.
		roundTo, shortRoundTo = 100, 10
	)
	mixed := c.DecisiveRhat() <= convergence.MaxRhat
	switch {
	case p.UntilESS == 0:
		return c.Goal, ""
	case mixed && c.MinESS >= shown.Number(p.UntilESS):
		return c.Goal, stored.StoppedAtESS
	case c.Hopeless():
		return c.Goal, stored.StoppedHopeless
	case c.Goal >= p.MaxDraws:
		return c.Goal, stored.StoppedAtCap
	}
	growth := blindGrowth
	if mixed && c.MinESS > 0 {
		growth = min(mostGrowth, max(leastGrowth, overshoot*float64(p.UntilESS)/float64(c.MinESS)))
	}
	unit := roundTo
	if c.Goal < roundTo {
		unit = shortRoundTo
	}
	goal = unit * int(math.Ceil(growth*float64(c.Goal)/float64(unit)))
	return min(goal, p.MaxDraws), ""
}
