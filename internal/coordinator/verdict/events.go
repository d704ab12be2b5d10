package verdict

import (
	"fmt"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// cellEvents combines the events of all of a cell's chains. moved lists the chains that warm-up relocated.
type cellEvents struct {
	chain.Events
	moved      []int
	iterations int
}

func eventsOf(heads []store.Head) (all cellEvents) {
	for i, h := range heads {
		e := h.Events
		if e.Relocations > 0 {
			all.moved = append(all.moved, i)
		}
		all.Modes = max(all.Modes, e.Modes)
		all.MissedModes = max(all.MissedModes, e.MissedModes)
		all.UnrefinedFunnel = all.UnrefinedFunnel || e.UnrefinedFunnel
		all.Blocked += e.Blocked
		all.Stuck += e.Stuck
		all.Unresolved += e.Unresolved
		all.iterations += h.Iterations
	}
	return all
}

// warmupNotes returns notes on what a shared warm-up did that the user did not ask for.
func warmupNotes(c *shown.Cell, heads []store.Head, p *stored.Plan) (notes []string) {
	e := eventsOf(heads)
	switch {
	case e.Modes == 1:
		notes = append(notes, "A search from many starts found more than one mode. One has by far the most mass, and a chain was moved to it.")
	case e.Modes > 1:
		notes = append(notes, fmt.Sprintf(
			"A search from many starts found %d modes that may hold real mass, and the chains were spread over them.", e.Modes))
	}
	if len(e.moved) > 0 {
		notes = append(notes, fmt.Sprintf(
			"In warm-up, %s was moved from a place of negligible mass to that of another chain.", chainList(e.moved)))
	}
	if c.Refined && c.Requested.Refine != sampler.RefineOn {
		notes = append(notes, "Warm-up met a funnel, a boundary or a steep tail, so steps are refined where they need it.")
	}
	if p.Spec(c.Cell, 0).Shared.Auto && e.iterations > 0 {
		note := fmt.Sprintf("Warm-up ended at %d per chain, when tuning had settled.", c.Warmup)
		if c.Warmup >= p.WarmupOf(c.Cell) {
			note = fmt.Sprintf("Warm-up ended at its limit of %d per chain, before tuning had settled.", c.Warmup)
		}
		notes = append(notes, note)
	}
	return notes
}

// unreached finds parts of the posterior that the chains are known to lack, however well they agree.
func unreached(c *shown.Cell, heads []store.Head) (findings []Finding) {
	// The share of iterations that reach the finest refinement of steps is roughly the posterior mass that lies beyond it.
	// Up to one iteration in iterationsPerUnresolved, that mass is too small to move a 5% quantile.
	const iterationsPerUnresolved = 200
	e := eventsOf(heads)
	if e.MissedModes > 0 {
		findings = append(findings, Finding{
			Label:  "modes without a chain",
			Fact:   fmt.Sprintf("the search found more modes of real mass than there are starts, and %d got no chain.", e.MissedModes),
			Advice: "Use more --chains, and more --groups if you have them.",
		})
	}
	if e.UnrefinedFunnel && c.Divergences == 0 {
		findings = append(findings, Finding{
			Label: "a funnel that steps do not enter",
			Fact: "warm-up met places far stiffer than the rest, as in a funnel. Smaller steps hide " +
				"the divergences without carrying the chains there, so part of the posterior may be missed.",
			Advice: refineAdvice(c),
		})
	}
	if stuckInPlaces(c, e) {
		findings = append(findings, Finding{
			Label: "places where chains stick",
			Fact: fmt.Sprintf("chains stood still for %d iterations, %d or more at a time, as at the neck of a funnel. "+
				"What lies beyond may be missed.", e.Stuck, chain.StuckRejections()),
			Advice: refineAdvice(c),
		})
	}
	if e.Unresolved*iterationsPerUnresolved > e.iterations {
		findings = append(findings, Finding{
			Label: "a funnel too deep for refined steps",
			Fact: fmt.Sprintf("%d of its trajectories turned back where even the finest steps were too coarse, "+
				"so part of the posterior may be missed.", e.Unresolved),
			Advice: "Reparameterise the model, or check that its density is proper and has no jump.",
		})
	}
	return findings
}

// stuckInPlaces reports whether chains with unrefined steps and a good acceptance rate had long runs of rejections.
// That is the sign of a funnel in many dimensions, whose neck narrows too gradually to cause a divergence.
func stuckInPlaces(c *shown.Cell, e cellEvents) bool {
	// Below leastAcceptance long runs of rejections come by chance.
	// A heavy tail may cause one such run, and a few in a long chain, so up to two runs or one iteration in iterationsPerStuck pass.
	const leastAcceptance, iterationsPerStuck = 0.6, 1000
	often := e.Stuck > max(2*chain.StuckRejections(), e.iterations/iterationsPerStuck)
	return often && !c.Refined && c.Divergences == 0 && c.Acceptance >= leastAcceptance
}

func refineAdvice(c *shown.Cell) string {
	if c.Sampler.Traits().ChoosesSteps {
		return "Try --sampler malt, which refines its steps, or reparameterise the model."
	}
	return "Try --refine on, or reparameterise the model."
}

// boundaryCaution warns of a density of zero, which is as often an underflow as a bound that the user meant.
func boundaryCaution(heads []store.Head) []string {
	blocked := eventsOf(heads).Blocked
	if blocked == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d of its trajectories turned back from where the density is zero. "+
		"That is right at a hard boundary; if the model has none, its arithmetic overflows there.", blocked)}
}
