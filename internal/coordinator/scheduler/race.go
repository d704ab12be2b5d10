package scheduler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
)

const (
	// fewestRaceDraws per chain give a first estimate of efficiency that is worth acting on.
	fewestRaceDraws = 100
	// mostHalvings starts a race at a 32nd of its draws. A shorter start would save little beside warm-up.
	mostHalvings = 5
)

// firstGoal returns the draws of the first round. A race doubles them from round to round.
func firstGoal(p *stored.Plan) int {
	goal := p.Draws
	if !p.Race || len(p.Cells) == 1 {
		return goal
	}
	for range mostHalvings {
		if goal/2 < fewestRaceDraws {
			break
		}
		goal = (goal + 1) / 2
	}
	return goal
}

// leaderOf returns the cell with the highest lower bound on its log efficiency, which is the estimate less NoiseMargin
// standard errors. It returns nil if no cell has a usable estimate.
func leaderOf(cells []shown.Cell) (leader *shown.Cell) {
	best := math.Inf(-1)
	for i := range cells {
		c := &cells[i]
		bound := math.Log(float64(c.ESSPerGradient)) - shown.NoiseMargin*math.Sqrt(c.LogEfficiencyVariance())
		if bound > best && c.FailedChains == 0 && !c.Hopeless() {
			leader = c
			best = bound
		}
	}
	return leader
}
