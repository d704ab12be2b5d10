package verdict

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// A Finding is a reason not to trust draws: a few words for a table, what was seen, and what to do.
type Finding struct{ Label, Fact, Advice string }

// Findings returns the reasons why a summary does not count as converged. The summary must have parameters.
func Findings(s *stored.Summary) (findings []Finding) {
	if len(s.Frozen) > 0 {
		findings = append(findings, Finding{
			Label:  "a chain is frozen",
			Fact:   chainList(s.Frozen) + " is frozen: it never moved while others did.",
			Advice: "Use a smaller step size, or a longer --warmup.",
		})
	}
	if len(s.Apart) > 0 {
		findings = append(findings, Finding{
			Label:  "chains in different modes",
			Fact:   chainList(s.Apart) + " has settled apart from the rest, as if in another mode.",
			Advice: "More draws will not mend that: identify the model, for instance by ordering its components, or tighten its priors.",
		})
	}
	parameters := Parameters(s)
	worst := parameters[shown.WorstFirst(parameters)[0]]
	if f, found := unusable(worst, s.Draws); found {
		return append(findings, f)
	}
	// Chains that lie apart already explain poor mixing.
	if !worst.Passes() && len(s.Apart) == 0 {
		findings = append(findings, poorMixing(worst, s.Draws))
	}
	return findings
}

// unusable finds draws that R-hat and ESS cannot be computed from, given the worst parameter.
func unusable(p shown.Parameter, draws int) (Finding, bool) {
	// leastDraws gives each half of a split chain the three draws that an ESS needs.
	const leastDraws = 6
	switch {
	case p.Unjudged:
		return Finding{
			Label:  "nothing to judge",
			Fact:   "every stored value is discrete, constant or not finite, so R-hat and ESS cannot judge the chains.",
			Advice: "Store a continuous parameter too.",
		}, true
	case !p.Mean.Defined():
		return Finding{
			Label:  "draws not finite",
			Fact:   p.Name + " has draws that are not finite numbers.",
			Advice: "Check how the model computes it.",
		}, true
	case p.Constant:
		return Finding{Label: "chains do not move", Fact: "no parameter varies at all.", Advice: "Use a smaller step size, or more draws."}, true
	case draws < leastDraws && !p.ESS().Defined():
		return Finding{
			Label:  "too few draws",
			Fact:   fmt.Sprintf("too few draws to judge: %d per chain.", draws),
			Advice: "Ask for more --draws.",
		}, true
	}
	return Finding{}, false
}

// poorMixing says how a parameter misses the threshold on R-hat or on ESS.
func poorMixing(p shown.Parameter, draws int) Finding {
	const (
		// When a trajectory's length resonates with the target, R-hat is clearly too high, while the ESS
		// of the mean is many times the bulk or tail ESS.
		resonantRhat, resonantESSRatio = 1.05, 10
		// margin enlarges the advised number of draws, as a small ESS is itself a noisy estimate.
		margin = 1.5
		// roundTo makes advice a number that people would type.
		roundTo = 100
	)
	rhat, ess := p.DecisiveRhat(), p.ESS()
	switch {
	case !rhat.Defined():
		return Finding{
			Label:  "not mixed",
			Fact:   fmt.Sprintf("the R-hat of %s is undefined: its chains are stuck, or too few are left.", p.Name),
			Advice: "Try other settings.",
		}
	case rhat > resonantRhat && p.ESSMean > resonantESSRatio*ess && p.ESSMean > convergence.MinESS:
		return Finding{
			Label: "spreads disagree",
			Fact: fmt.Sprintf("the mean of %s looks fine, but its chains disagree on its spread (R-hat %.2f), as when a trajectory resonates.",
				p.Name, rhat),
			Advice: "Add friction, or change L.",
		}
	case rhat > convergence.MaxRhat:
		return Finding{
			Label:  "not mixed",
			Fact:   fmt.Sprintf("the chains disagree on %s (R-hat %.3f, above %v).", p.Name, rhat, convergence.MaxRhat),
			Advice: "Lengthen the run with resume --draws N, or use better settings.",
		}
	}
	needed := roundTo * math.Ceil(margin*convergence.MinESS/float64(ess)*float64(draws)/roundTo)
	return Finding{
		Label:  "too few draws",
		Fact:   fmt.Sprintf("too few draws: %s has an ESS of %.0f, below %d.", p.Name, ess, convergence.MinESS),
		Advice: fmt.Sprintf("About --draws %.0f should do.", needed),
	}
}

// chainList names chains, counted from 1, as the subject of a verb in the singular.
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
	default:
		return "each of chains " + list
	}
}
