package scheduler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/coordinator/result"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// firstGoal returns the draws of the first round. A race doubles them from round to round.
func firstGoal(p *plan.Plan) int {
	const fewest, mostHalvings = 100, 5
	goal := p.Draws
	for i := 0; p.Race && len(p.Cells) > 1 && i < mostHalvings && goal/2 >= fewest; i++ {
		goal = (goal + 1) / 2
	}
	return goal
}

// nextRound decides, once every cell has reached its goal, which go on and how far.
func nextRound(r *result.Stored) (changes map[int]store.Cell, state result.State, err error) {
	var cells []result.Cell
	state = result.Done
	for i, record := range r.Cells {
		summary, err := r.Summary(i)
		if err != nil {
			return nil, "", err
		}
		c := result.NewCell(r.Plan, i, record, r.Heads[i], summary)
		if c.FailedChains > 0 {
			state = result.Failed
		}
		if record.Stopped == "" && c.FailedChains < c.Chains {
			cells = append(cells, c)
		}
	}
	changes = map[int]store.Cell{}
	leader := leaderOf(cells)
	for i := range cells {
		c, record := &cells[i], r.Cells[cells[i].Cell]
		switch {
		case c.Goal >= r.Plan.Draws:
			record.Goal, record.Stopped = towardsESS(c, r.Plan)
		case !r.Plan.Race:
			record.Goal = r.Plan.Draws
		case leader != nil && clearlyWorse(c, leader):
			record.Stopped = result.StoppedByRace
		default:
			record.Goal = min(2*c.Goal, r.Plan.Draws)
		}
		if record.Goal > c.Goal {
			state = result.Running
		}
		if record.Goal > c.Goal || record.Stopped != "" {
			changes[c.Cell] = record
		}
	}
	return changes, state, nil
}

// towardsESS returns a cell's next goal under --until-ess, or why it has none.
func towardsESS(c *result.Cell, p *plan.Plan) (goal int, stopped string) {
	mixed := c.DecisiveRhat() <= convergence.MaxRhat
	switch {
	case p.UntilESS == 0:
		return c.Goal, ""
	case mixed && c.MinESS >= result.Number(p.UntilESS):
		return c.Goal, result.StoppedAtESS
	case c.Hopeless():
		return c.Goal, result.StoppedHopeless
	case c.Goal >= p.MaxDraws:
		return c.Goal, result.StoppedAtCap
	}
	// Aim a little past the projected need. Growing by a quarter or more keeps the checks few.
	growth := 2.0
	if mixed && c.MinESS > 0 {
		growth = min(8, max(1.25, 1.1*float64(p.UntilESS)/float64(c.MinESS)))
	}
	return min(p.MaxDraws, int(math.Ceil(growth*float64(c.Goal)/100))*100), ""
}

// logNoise is the variance of the log of an estimated efficiency. It falls as the ESS behind it grows.
func logNoise(c *result.Cell) float64 { return 4 / float64(c.WorstMomentESS()) }

// raceMargin is how many standard errors behind a cell must be for the race to stop it.
const raceMargin = 2

// leaderOf returns the cell whose efficiency is highest after allowing for luck, or nil if none has one.
func leaderOf(cells []result.Cell) (leader *result.Cell) {
	best := math.Inf(-1)
	for i := range cells {
		c := &cells[i]
		if bound := math.Log(float64(c.ESSPerGradient)) - raceMargin*math.Sqrt(logNoise(c)); bound > best && c.FailedChains == 0 && !c.Hopeless() {
			leader, best = c, bound
		}
	}
	return leader
}

func clearlyWorse(c, leader *result.Cell) bool {
	gap := math.Log(float64(leader.ESSPerGradient / c.ESSPerGradient))
	return c.Hopeless() || gap > raceMargin*math.Sqrt(logNoise(c)+logNoise(leader))
}
