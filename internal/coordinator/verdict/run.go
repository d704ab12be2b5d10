// Package verdict judges a run: from its stored records it makes what users are shown, and says whether to trust it.
package verdict

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// These sentences are about a run of one chain. OneChain is its warning, and OnlyHalves follows any verdict that it has converged.
const (
	OneChain   = "there is only one chain, so a mode or a tail that it never found cannot show."
	OnlyHalves = "But with one chain, R-hat could compare only its halves."
)

// Status returns a run's state and progress, as far as the store alone can tell them.
func Status(r *snapshot.Run) shown.Status {
	s := shown.Status{
		ID:         r.Record.ID,
		State:      shown.State(r.Record.State),
		Command:    r.Plan.Command,
		Model:      r.Plan.Title,
		Created:    r.Record.Created,
		Progress:   1,
		WarmingUp:  r.Record.State == stored.Running,
		CellsTotal: len(r.Cells),
	}
	var done, total float64
	for i, cell := range r.Cells {
		goal := cell.Goal
		if cell.Stopped == "" {
			goal = max(goal, r.Plan.Draws)
		}
		// Work is counted in gradients, where L is known beforehand.
		steps, _ := r.Plan.Cells[i].Steps.Value()
		weight := max(steps, 1)
		if r.Plan.Cells[i].Method.Traits().ChoosesSteps {
			weight = 1
		}
		finished := true
		for _, h := range r.Heads[i] {
			if h.Failure != "" {
				continue
			}
			s.WarmingUp = s.WarmingUp && h.Iterations == 0
			done += weight * float64(h.WarmupIterations+h.Iterations)
			total += weight * float64(expectedWarmup(r.Plan, i, h)+goal*r.Plan.Cells[i].Thin)
			finished = finished && h.Draws >= goal
		}
		if finished {
			s.CellsDone++
		}
	}
	if total > 0 {
		s.Progress = done / total
	}
	return s
}

// expectedWarmup returns the iterations that a chain's warm-up took or will take.
// An automatic warm-up is taken to be of the usual length.
func expectedWarmup(p *stored.Plan, cell int, h store.Head) int {
	if h.Iterations > 0 {
		return h.WarmupIterations
	}
	return max(p.Warmup*p.Cells[cell].Thin, h.NextMeeting, h.WarmupIterations)
}

// Run judges a run that is in the given status. The summariser computes any summary that the view asks for and the store lacks.
func Run(ctx context.Context, r *snapshot.Run, status shown.Status, view shown.View, summariser *summary.Summariser) (*shown.Run, error) {
	run := &shown.Run{
		Status:  status,
		Seed:    r.Plan.Seed,
		Units:   cmp.Or(view.Units, r.Plan.Units),
		Target:  r.Plan.Model.Target,
		Notes:   append([]string{}, r.Plan.Notes...),
		Workers: []shown.Worker{},
	}
	for _, argument := range r.Plan.Arguments {
		if argument.Flag == kind.DataFlag {
			run.Data = argument.Value
		}
	}
	for _, warning := range r.Plan.Warnings {
		run.Notes = append(run.Notes, shown.WarningPrefix+warning)
	}
	functions := view.Functions || r.Plan.Functions
	for i := range r.Cells {
		s, err := r.Summary(i)
		if err != nil {
			return nil, err
		}
		if view.Fresh && (!r.Covers(s, i) || functions && s.FunctionESS == nil) {
			source := r.Source(i)
			source.Functions = functions
			s, err = summariser.Summarise(ctx, source)
			if err != nil {
				return nil, err
			}
		}
		run.Cells = append(run.Cells, Cell(r, i, s))
	}
	run.Warnings = append([]string{}, r.Plan.Warnings...)
	if len(run.Cells) == 1 {
		run.Notes = append(run.Notes, run.Cells[0].Notes...)
	}
	for _, other := range r.Observed.Interpreters {
		run.Notes = append(run.Notes, fmt.Sprintf("The run began with %s, and some of its draws were made with %s. "+
			"They are of the same posterior, but may not be those of an unbroken run.", r.Plan.Model.Interpreter, other))
	}
	addExceptions(run, r.Observed.Exceptions)
	if r.Plan.Folds != nil {
		concludeFolds(run)
		return run, nil
	}
	addChecks(run, r.Observed.Checks)
	conclude(run, r.Plan)
	return run, addRequested(ctx, run, r, view, summariser)
}

func addChecks(r *shown.Run, checks []stored.Check) {
	for _, c := range checks {
		r.Checks = append(r.Checks, shown.Check{Name: c.Name, Term: c.Term, Observed: c.Observed, Low: c.Low, High: c.High, Passed: c.Warning == ""})
		if c.Warning != "" {
			r.Warnings = append(r.Warnings, c.Warning)
		}
	}
}

// concludeFolds is conclude for a cross-validation, whose cells are all needed, and so are not ranked.
func concludeFolds(r *shown.Run) {
	trusted := 0
	for i := range r.Cells {
		c := &r.Cells[i]
		c.Rank = i + 1
		if c.Trusted {
			trusted++
		}
		for _, problem := range c.Problems {
			r.Warnings = append(r.Warnings, fmt.Sprintf("fold %d: %s", i+1, problem))
		}
	}
	r.Verdict = fmt.Sprintf("%d of %d folds have converged.", trusted, len(r.Cells))
}

// ties names the converged cells that the best is not clearly ahead of, or returns "".
func ties(r *shown.Run) string {
	const mostListed = 8
	var tied []string
	for _, c := range r.Ranked()[1:] {
		if r.TiedWithBest(c) {
			tied = append(tied, strconv.Itoa(c.Cell))
		}
	}
	switch {
	case len(tied) == 0:
		return ""
	case len(tied) == 1:
		return fmt.Sprintf(" Cell %s is within noise of it.", tied[0])
	case len(tied) > mostListed:
		tied = append(tied[:mostListed], fmt.Sprintf("and %d more", len(tied)-mostListed))
	}
	return fmt.Sprintf(" Cells %s are within noise of it.", strings.Join(tied, ", "))
}

// conclude ranks the cells, adds their warnings, and writes the verdict.
func conclude(r *shown.Run, p *stored.Plan) {
	for i, c := range r.Ranked() {
		c.Rank = i + 1
	}
	if p.Chains == 1 {
		r.Warnings = append(r.Warnings, OneChain+" Use --chains 4.")
	}
	for _, c := range r.Cells {
		for _, problem := range c.Problems {
			r.Warnings = append(r.Warnings, fmt.Sprintf("cell %d: %s", c.Cell, problem))
		}
	}
	best := r.Best()
	if best.SummaryDraws == 0 && !r.Finished() {
		r.Verdict = "No verdict yet: no cell has draws from all of its chains."
		return
	}
	r.Verdict = sentence(best, len(r.Cells))
	if best.Converged {
		r.Verdict += ties(r)
	}
	if best.Stopped == shown.StoppedAtESS {
		r.Verdict += fmt.Sprintf(" Stopped at %d draws per chain, as the ESS of %d was reached.", best.Draws, p.UntilESS)
	}
	if best.Converged && p.Chains == 1 {
		r.Verdict += " " + OnlyHalves
	}
	switch {
	case !best.Trusted:
	case len(p.Warnings) > 0 || slices.ContainsFunc(r.Checks, func(c shown.Check) bool { return !c.Passed }):
		r.Verdict += " That is about the sampling alone: read the warnings on the data and the model."
	case p.Command == string(plan.Fit) || len(r.Checks) > 0:
		r.Verdict += " That is about the sampling alone, and not whether the model is right."
	}
	if !r.Finished() {
		r.Verdict = "Provisional. " + r.Verdict
	}
	if best.Converged {
		r.Recommended = recommend(best, p)
	}
}

// sentence returns the verdict on a run's best cell. cells is the number of cells in the run.
func sentence(best *shown.Cell, cells int) string {
	figures := fmt.Sprintf("R-hat is at most %.3f and ESS at least %.0f", best.DecisiveRhat(), best.MinESS)
	switch {
	case cells == 1 && best.Trusted:
		return fmt.Sprintf("Converged: %s, with no divergence.", figures)
	case cells == 1:
		return fmt.Sprintf("Not to be trusted: %s.", best.Verdict)
	case !best.Converged:
		return "No cell has converged, so neither the draws nor the ranking is to be trusted."
	}
	text := fmt.Sprintf("Best: cell %d, %s, at %.3g effective draws per gradient. %s.", best.Cell, best.Settings(), best.ESSPerGradient, figures)
	if !best.Trusted {
		text += fmt.Sprintf(" But it has %s, so it is not to be trusted.", best.Verdict)
	}
	return text
}
