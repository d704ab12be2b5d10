package verdict

import (
	"fmt"
	"strings"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// judge decides whether a cell has converged and can be trusted, and describes its problems.
func judge(c *shown.Cell, s *stored.Summary, heads []store.Head, p *stored.Plan) {
	findings := failures(heads)
	if flaw, flawed := flawInSettings(c); flawed {
		findings = append(findings, flaw)
	} else if len(s.Parameters) > 0 {
		findings = append(findings, Findings(s)...)
	}
	c.Converged = len(findings) == 0 && len(s.Parameters) > 0
	if c.Divergences > 0 && !c.Hopeless() {
		findings = append(findings, divergences(c))
	}
	findings = append(findings, unreached(c, heads)...)
	c.Trusted = c.Converged && len(findings) == 0

	c.Problems = []string{}
	switch {
	case c.Stopped == shown.StoppedByRace && !c.Hopeless() && c.FailedChains == 0:
		// A race stops a cell early on purpose, so its few draws are not listed as a problem.
		c.Verdict = "stopped by the race"
		return
	case len(findings) > 0:
		c.Verdict = findings[0].Label
	case c.Converged:
		c.Verdict = "converged"
	default:
		c.Verdict = "not judged yet"
	}
	for _, f := range findings {
		c.Problems = append(c.Problems, strings.TrimSpace(f.Fact+" "+f.Advice))
	}
	c.Problems = append(c.Problems, cautions(c, s, p)...)
	c.Problems = append(c.Problems, boundaryCaution(heads)...)
}

// flawInSettings finds settings under which no number of draws would do.
func flawInSettings(c *shown.Cell) (Finding, bool) {
	switch {
	case c.Hopeless():
		return Finding{
			Label:  "step size too large",
			Fact:   fmt.Sprintf("the step size %.3g is hopeless: almost every proposal is rejected, so the chains do not move.", c.StepSize),
			Advice: "Use a smaller --step-size, or auto.",
		}, true
	case c.Sampler.Traits().KeepsVelocity && c.Gamma == 0:
		return Finding{
			Label:  "never refreshes",
			Fact:   strings.ToUpper(string(c.Sampler)) + " with gamma 0 never refreshes its momentum, so it does not sample the target.",
			Advice: "Use a --gamma above 0.",
		}, true
	}
	return Finding{}, false
}

func divergences(c *shown.Cell) Finding {
	f := Finding{
		Label: "divergences",
		Fact:  fmt.Sprintf("%d of its trajectories diverged, so part of the posterior may be missed.", c.Divergences),
	}
	_, fixed := c.Requested.StepSize.Value()
	switch {
	case c.Refined:
		f.Advice = "They turned back from points where the model fails. If that is a bound of the model, the draws are right; if not, mend the model."
	case fixed && c.Sampler.Traits().ChoosesSteps:
		f.Advice = "Use a smaller --step-size; if they remain, reparameterise the model."
	case fixed:
		f.Advice = "Use a smaller --step-size, or --refine on; if they remain, reparameterise the model."
	default:
		f.Advice = refineAdvice(c)
	}
	return f
}

// failures returns one finding for each distinct reason why chains failed, so that no chain is dropped silently.
func failures(heads []store.Head) (findings []Finding) {
	// mostReasons keeps a run of thousands of chains from a warning for each.
	const mostReasons = 8
	var reasons []string
	chains := map[string][]int{}
	for i, h := range heads {
		reason := h.Failure
		if reason == "" {
			continue
		}
		if chains[reason] == nil && len(reasons) >= mostReasons {
			reason = "for other reasons"
		}
		if chains[reason] == nil {
			reasons = append(reasons, reason)
		}
		chains[reason] = append(chains[reason], i)
	}
	for _, reason := range reasons {
		fact := fmt.Sprintf("%s failed, and the summary leaves it out: %s", chainList(chains[reason]), reason)
		findings = append(findings, Finding{Label: "a chain failed", Fact: fact})
	}
	return findings
}

// cautions returns the warnings on a cell that do not change its verdict.
func cautions(c *shown.Cell, s *stored.Summary, p *stored.Plan) (texts []string) {
	if c.Stopped == shown.StoppedAtCap {
		texts = append(texts, fmt.Sprintf(
			"it stopped at the cap of %d draws, short of R-hat ≤ %v and ESS ≥ %d. Lengthen it with resume --draws N.",
			c.Draws, convergence.MaxRhat, p.UntilESS))
	}
	if s.AtMaxDepth > 0 {
		texts = append(texts, fmt.Sprintf("NUTS reached its greatest tree depth, %d, at %d of %d draws. That cuts trajectories short, "+
			"so the chains move slowly where the posterior is widest. Try --metric dense or --sampler malt, or reparameterise the model.",
			sampler.MaxTreeDepth(), s.AtMaxDepth, s.Draws*len(s.Chains)))
	}
	// Between them, the chains need about iterationsToShowFunnel iterations of warm-up to reach the typical set, and
	// then to run into a funnel at the default target acceptance.
	const iterationsToShowFunnel, highTargetAcceptance = 2000, 0.8
	if c.Requested.Acceptance > highTargetAcceptance && !c.Refined && !p.AutoWarmup && c.Warmup*c.Thin*c.Chains < iterationsToShowFunnel {
		texts = append(texts, "its warm-up was too short to look for a funnel, whose divergences a high --acceptance hides. "+
			"Lengthen --warmup, or use --refine on.")
	}
	// Past this share of the draws, the ESS of a thinned chain falls more than a tenth short of the unthinned one's.
	const thinningLimits = 0.6
	if kept := shown.Number(s.Draws * len(s.Chains)); c.Thin > 1 && c.WorstMomentESS() > thinningLimits*kept {
		texts = append(texts, fmt.Sprintf("thinning by %d, not the sampler, limits the ESS, "+
			"so this cell's efficiency is understated and its rank may be too low. Thin less.", c.Thin))
	}
	return texts
}
