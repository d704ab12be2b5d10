package scheduler

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
)

const (
	// fewestRaceDraws per chain give a first estimate of efficiency that is worth acting on.
	fewestRaceDraws = 100
	// mostHalvings starts a race at a 32nd of its draws. Less would save little beside warm-up.
	mostHalvings = 5
	// raceMargin is how many standard errors behind a cell must be for the race to stop it.
	raceMargin = 2
	// logVarianceTimesESS gives the variance of the log of an estimated efficiency, which falls as 1/ESS.
	logVarianceTimesESS = 4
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

// logVariance is the variance of the log of a cell's estimated efficiency.
func logVariance(c *shown.Cell) float64 { return logVarianceTimesESS / float64(c.WorstMomentESS()) }

// leaderOf returns the cell whose efficiency is highest after allowing for luck, or nil if none has one.
func leaderOf(cells []shown.Cell) (leader *shown.Cell) {
	best := math.Inf(-1)
	for i := range cells {
		c := &cells[i]
		bound := math.Log(float64(c.ESSPerGradient)) - raceMargin*math.Sqrt(logVariance(c))
		if bound > best && c.FailedChains == 0 && !c.Hopeless() {
			leader = c
			best = bound
		}
	}
	return leader
}

// clearlyWorse reports whether a cell is hopeless, or more than raceMargin standard errors behind the leader.
func clearlyWorse(c, leader *shown.Cell) bool {
	gap := math.Log(float64(leader.ESSPerGradient / c.ESSPerGradient))
	return c.Hopeless() || gap > raceMargin*math.Sqrt(logVariance(c)+logVariance(leader))
}
