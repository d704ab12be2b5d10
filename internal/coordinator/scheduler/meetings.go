package scheduler

import (
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// chainsPerCommit is about how many chains' meetings share a commit. It spares
// a sweep a sync for each cell, and bounds the states that are in memory.
const chainsPerCommit = 64

// nextMeeting returns the iteration of warm-up at which the chain is to wait for the others, or 0.
func (ch *chainState) nextMeeting() int {
	if head := ch.head(); head.WarmupIterations > 0 {
		return head.NextMeeting
	}
	return ch.run.records.Plan.Spec(ch.id.Cell, ch.id.Chain).FirstMeeting()
}

// holdMeetings pools the warm-up of each given cell whose chains wait at a meeting, and sends those chains on.
// It returns the other cells, which have reached their goal in draws.
//
// A meeting is a block for each of its chains, and all are stored in one commit. So after a crash
// it has either been held or not, and holding it again from the same heads gives the same blocks.
func (c *Coordinator) holdMeetings(r *run, cells []int) (finished []int, err error) {
	var meeting []int
	var batch [][]*chainState
	for _, cell := range cells {
		teams := c.waitingTeams(r, cell)
		if len(teams) == 0 {
			finished = append(finished, cell)
			continue
		}
		meeting = append(meeting, cell)
		batch = append(batch, teams...)
	}
	for teams := range slices.Chunk(batch, max(1, chainsPerCommit/r.records.Plan.Chains)) {
		if err := c.meetAndStore(teams); err != nil {
			return nil, err
		}
	}
	c.enter(r, meeting)
	return finished, nil
}

// waitingTeams returns the chains of a cell that are to meet now, team by team. A chain that has failed is left
// out. If a resumed run gives it another try, its earlier meetings come first, so that it can catch up.
func (c *Coordinator) waitingTeams(r *run, cell int) (teams [][]*chainState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for chains := range slices.Chunk(r.chains[cell], stored.MaxTeam) {
		var team []*chainState
		for i := range chains {
			ch := &chains[i]
			switch at := ch.nextMeeting(); {
			case at == 0 || ch.head().Failure != "":
			case len(team) == 0 || at < team[0].nextMeeting():
				team = []*chainState{ch}
			case at == team[0].nextMeeting():
				team = append(team, ch)
			}
		}
		if len(team) > 0 {
			teams = append(teams, team)
		}
	}
	return teams
}

// meetAndStore holds the meetings of some teams, and moves their heads.
func (c *Coordinator) meetAndStore(teams [][]*chainState) error {
	entries := make([][]store.Entry, len(teams))
	var meetings errgroup.Group
	meetings.SetLimit(runtime.GOMAXPROCS(0))
	for i, team := range teams {
		meetings.Go(func() (err error) {
			entries[i], err = c.meet(team)
			return err
		})
	}
	if err := meetings.Wait(); err != nil {
		return err
	}
	heads, err := c.store.Append(slices.Concat(entries...))
	if err != nil {
		return fmt.Errorf("storing a shared warm-up: %w", err)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	for i, ch := range slices.Concat(teams...) {
		if heads[i] == nil {
			return fmt.Errorf("chain %d of cell %d changed during its meeting", ch.id.Chain+1, ch.id.Cell)
		}
		*ch.head() = *heads[i]
	}
	return nil
}

// meet returns the blocks of one team's meeting.
func (c *Coordinator) meet(team []*chainState) (entries []store.Entry, err error) {
	states := make([]chain.State, len(team))
	for i, ch := range team {
		states[i], err = c.store.State(ch.id)
		if err != nil {
			return nil, err
		}
	}
	first := team[0]
	blocks, err := chain.Meet(first.run.records.Plan.Spec(first.id.Cell, first.id.Chain), states)
	if err != nil {
		return nil, fmt.Errorf("the shared warm-up of cell %d: %w", first.id.Cell, err)
	}
	for i, block := range blocks {
		entries = append(entries, store.Entry{Chain: team[i].id, Block: block})
	}
	return entries, nil
}
