package result

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A Finding is a reason not to trust draws: a few words for a table, what was seen, and what to do.
type Finding struct{ Label, Fact, Advice string }

func finding(label, advice, fact string, args ...any) []Finding {
	return []Finding{{label, fmt.Sprintf(fact, args...), advice}}
}

func (c *Cell) judge(s *Summary, heads []store.Head, p *plan.Plan) {
	findings := failures(heads)
	switch {
	case c.Hopeless():
		findings = append(findings, finding("step size too large", "Use a smaller --step-size, or auto.", "the step size %.3g is hopeless: almost every proposal is rejected, so the chains do not move.", c.StepSize)...)
	case c.Sampler == sampler.GHMC && c.Gamma == 0:
		findings = append(findings, finding("never refreshes", "Use a --gamma above 0.", "GHMC with gamma 0 never refreshes its momentum, so it does not sample the target.")...)
	case len(s.Parameters) > 0:
		findings = append(findings, s.Findings()...)
	}
	c.Converged = len(findings) == 0 && len(s.Parameters) > 0

	if c.Divergences > 0 && !c.Hopeless() {
		remedy := "Try --acceptance 0.95"
		if _, fixed := c.Requested.StepSize.Value(); fixed {
			remedy = "Use a smaller --step-size"
		}
		findings = append(findings, finding("divergences", remedy+"; if they remain, reparameterise the model.", "%d of its trajectories diverged, so part of the posterior may be missed.", c.Divergences)...)
	}
	c.Trusted = c.Converged && len(findings) == 0

	c.Verdict, c.Problems = "converged", []string{}
	switch {
	case c.Stopped == StoppedByRace && !c.Hopeless() && c.FailedChains == 0:
		c.Verdict = "stopped by the race"
		return
	case len(findings) > 0:
		c.Verdict = findings[0].Label
	case !c.Converged:
		c.Verdict = "not judged yet"
	}
	for _, f := range findings {
		c.Problems = append(c.Problems, strings.TrimSpace(f.Fact+" "+f.Advice))
	}
	if c.Stopped == StoppedAtCap {
		c.Problems = append(c.Problems, fmt.Sprintf("it stopped at the cap of %d draws, short of R-hat ≤ 1.01 and ESS ≥ %d. Lengthen it with resume --draws N.", c.Draws, p.UntilESS))
	}
	// Past this share of the draws, the ESS of a thinned chain falls more than a tenth short of the unthinned one's.
	const thinningLimits = 0.6
	if kept := Number(s.Draws * len(s.Chains)); c.Thin > 1 && c.WorstMomentESS() > thinningLimits*kept {
		c.Problems = append(c.Problems, fmt.Sprintf("thinning by %d, not the sampler, limits the ESS, so this cell's efficiency is understated and its rank may be too low. Thin less.", c.Thin))
	}
}

// failures gives one finding for each distinct reason, so that no chain is dropped silently.
func failures(heads []store.Head) (findings []Finding) {
	const mostReasons = 8
	var reasons []string
	chains := map[string][]int{}
	for i, h := range heads {
		reason := h.Failure
		if reason != "" && chains[reason] == nil && len(reasons) >= mostReasons {
			reason = "for other reasons"
		}
		if reason != "" && chains[reason] == nil {
			reasons = append(reasons, reason)
		}
		chains[reason] = append(chains[reason], i)
	}
	for _, reason := range reasons {
		findings = append(findings, finding("a chain failed", "", "%s failed, and the summary leaves it out: %s", chainList(chains[reason]), reason)...)
	}
	return findings
}

func chainList(chains []int) string {
	const mostListed = 8
	var numbers []string
	for _, i := range chains[:min(len(chains), mostListed)] {
		numbers = append(numbers, strconv.Itoa(i+1))
	}
	list := strings.Join(numbers, ", ")
	switch {
	case len(chains) == 1:
		return "chain " + list
	case len(chains) > mostListed:
		return fmt.Sprintf("each of chains %s and %d more", list, len(chains)-mostListed)
	}
	return "each of chains " + list
}

// WorstFirst returns the indices of the parameters: those that fail first, by R-hat, and then the rest by ESS.
func WorstFirst(parameters []Parameter) []int {
	key := func(p Parameter) (class int, order Number) {
		switch {
		case p.Constant:
			return 2, 0
		case !(p.DecisiveRhat() <= convergence.MaxRhat):
			return 0, -p.DecisiveRhat()
		}
		return 1, p.ESS()
	}
	indices := make([]int, len(parameters))
	for i := range indices {
		indices[i] = i
	}
	slices.SortStableFunc(indices, func(a, b int) int {
		classA, orderA := key(parameters[a])
		classB, orderB := key(parameters[b])
		return cmp.Or(cmp.Compare(classA, classB), cmp.Compare(orderA, orderB))
	})
	return indices
}

// Findings returns what keeps a summary, which must have parameters, from counting as converged.
func (s *Summary) Findings() (findings []Finding) {
	if len(s.Frozen) > 0 {
		findings = finding("a chain is frozen", "Use a smaller step size, or a longer --warmup.", "%s is frozen: it never moved while others did.", chainList(s.Frozen))
	}
	if len(s.Apart) > 0 {
		findings = append(findings, finding("chains in different modes", "More draws will not mend that: identify the model, for instance by ordering its components, or tighten its priors.", "%s has settled apart from the rest, as if in another mode.", chainList(s.Apart))...)
	}
	p := s.Parameters[WorstFirst(s.Parameters)[0]]
	switch rhat, ess := p.DecisiveRhat(), p.ESS(); {
	case !p.Mean.Defined():
		findings = append(findings, finding("draws not finite", "Check how the model computes it.", "%s has draws that are not finite numbers.", p.Name)...)
	case p.Constant:
		findings = append(findings, finding("chains do not move", "Use a smaller step size, or more draws.", "no parameter varies at all.")...)
	case p.Passes():
	case s.Draws < 6 && !ess.Defined():
		findings = append(findings, finding("too few draws", "Ask for more --draws.", "too few draws to judge: %d per chain.", s.Draws)...)
	case len(s.Apart) > 0:
	case !rhat.Defined():
		findings = append(findings, finding("not mixed", "Try other settings.", "the R-hat of %s is undefined: its chains are stuck, or too few are left.", p.Name)...)
	case rhat > 1.05 && p.ESSMean > 10*ess && p.ESSMean > convergence.MinESS:
		findings = append(findings, finding("spreads disagree", "Add friction, or change L.", "the mean of %s looks fine, but its chains disagree on its spread (R-hat %.2f), as when a trajectory resonates.", p.Name, rhat)...)
	case rhat > convergence.MaxRhat:
		findings = append(findings, finding("not mixed", "Lengthen the run with resume --draws N, or use better settings.", "the chains disagree on %s (R-hat %.3f, above 1.01).", p.Name, rhat)...)
	default:
		needed := 100 * math.Ceil(1.5*convergence.MinESS/float64(ess)*float64(s.Draws)/100)
		findings = append(findings, finding("too few draws", fmt.Sprintf("About --draws %.0f should do.", needed), "too few draws: %s has an ESS of %.0f, below 400.", p.Name, ess)...)
	}
	return findings
}
