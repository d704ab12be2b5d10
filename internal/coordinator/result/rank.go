package result

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// Ranked returns the cells, best first: those that converged, by ESS per gradient, and then the others.
func (r *Run) Ranked() []*Cell {
	ranked := make([]*Cell, len(r.Cells))
	for i := range ranked {
		ranked[i] = &r.Cells[i]
	}
	class := func(c *Cell) int {
		switch {
		case c.Converged:
			return 0
		case !c.Hopeless() && c.Stopped != StoppedByRace:
			return 1
		}
		return 2
	}
	slices.SortStableFunc(ranked, func(a, b *Cell) int {
		return cmp.Or(cmp.Compare(class(a), class(b)), cmp.Compare(b.ESSPerGradient, a.ESSPerGradient))
	})
	return ranked
}

// conclude ranks the cells and writes the verdict and the warnings.
func (r *Run) conclude(p *plan.Plan) {
	for i, c := range r.Ranked() {
		c.Rank = i + 1
	}
	r.Warnings = []string{}
	for _, c := range r.Cells {
		for _, problem := range c.Problems {
			r.Warnings = append(r.Warnings, fmt.Sprintf("cell %d: %s", c.Cell, problem))
		}
	}
	best := r.Best()
	figures := fmt.Sprintf("R-hat is at most %.3f and ESS at least %.0f", best.DecisiveRhat(), best.MinESS)
	switch single := len(r.Cells) == 1; {
	case best.SummaryDraws == 0 && r.State != Failed && r.State != Done:
		r.Verdict = "No verdict yet: no cell has draws from all of its chains."
		return
	case single && best.Trusted:
		r.Verdict = fmt.Sprintf("Converged: %s, with no divergence.", figures)
	case single:
		r.Verdict = fmt.Sprintf("Not to be trusted: %s.", best.Verdict)
	case best.Converged:
		r.Verdict = fmt.Sprintf("Best: cell %d, %s, at %.3g effective draws per gradient. %s", best.Cell, best.Settings(), best.ESSPerGradient, figures)
		if r.Verdict += "."; !best.Trusted {
			r.Verdict += " But it has divergences, so it is not to be trusted."
		}
	default:
		r.Verdict = "No cell has converged, so neither the draws nor the ranking is to be trusted."
	}
	if best.Stopped == StoppedAtESS {
		r.Verdict += fmt.Sprintf(" Stopped at %d draws per chain, as the ESS of %d was reached.", best.Draws, p.UntilESS)
	}
	if r.State != Done && r.State != Failed {
		r.Verdict = "Provisional. " + r.Verdict
	}
	if best.Converged {
		r.Recommended = best.command(p)
	}
}

// Settings describes the cell in a few words.
func (c *Cell) Settings() string {
	value := func(n Number, requested sampler.Setting) string {
		if !n.Defined() { // it is still being tuned
			return requested.String()
		}
		return Short(n)
	}
	text := string(c.Sampler)
	if c.UsesGamma() {
		text += " γ=" + value(c.Gamma, c.Requested.Gamma)
	}
	if text += fmt.Sprintf(" L=%s h=%s", value(c.Steps, c.Requested.Steps), value(c.StepSize, c.Requested.StepSize)); c.Metric != sampler.Identity {
		text += fmt.Sprintf(", %s metric", c.Metric)
	}
	return text
}

// UsesGamma reports whether the cell's sampler has a friction.
func (c *Cell) UsesGamma() bool { return c.Sampler == sampler.MALT || c.Sampler == sampler.GHMC }

// command returns a fit with this cell's settings, for a POSIX shell.
func (c *Cell) command(p *plan.Plan) string {
	words := []string{"coordinator", "fit"}
	add := func(flag, value string) {
		if value != "" {
			words = append(words, "--"+flag, Quote(value))
		}
	}
	number := func(requested sampler.Setting, tuned Number) string {
		if _, fixed := requested.Value(); fixed {
			return requested.String()
		}
		return Short(tuned)
	}
	s := p.Source
	if add("target", s.Target); s.Dim != nil {
		add("dim", fmt.Sprint(*s.Dim))
	}
	add("stan", s.Stan)
	add("data", s.Data)
	add("decimal", s.Decimal)
	add("formula", s.Formula)
	add("family", s.Family)
	add("prior", s.Prior)
	if add("sampler", string(c.Sampler)); c.UsesGamma() {
		add("gamma", number(c.Requested.Gamma, c.Gamma))
	}
	add("steps", fmt.Sprint(int(c.Steps)))
	add("step-size", number(c.Requested.StepSize, c.StepSize))
	if add("metric", string(c.Metric)); c.Thin > 1 {
		add("thin", fmt.Sprint(c.Thin))
	}
	add("draws", fmt.Sprint(c.Goal))
	return strings.Join(words, " ")
}

var shellSafe = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// Quote returns word as a POSIX shell must be given it.
func Quote(word string) string {
	if shellSafe.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
