package crossval

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// verdict says whether the first of the ranked estimates predicts best. It names a winner only if nothing stands against that.
func verdict(ranked []Estimate) string {
	const unranked = ", so their order does not show which model predicts best."
	best := ranked[0]
	for _, e := range ranked {
		switch {
		case e.design != best.design || !sameDivision(e.parts, best.parts):
			return "These runs were judged in different ways" + unranked
		case slices.ContainsFunc(ranked, e.differsInMeasure):
			return "These runs set a probability against a density" + unranked
		case slices.ContainsFunc(ranked, e.mayDifferInData):
			return "Nothing shows that these runs are of the same observations" + unranked
		case e.outdated:
			return "These runs left out each row with all its weight" + unranked
		case e.unconverged:
			return fmt.Sprintf("The chains of run %s disagree, so no winner can be named.", e.id)
		}
	}
	for _, other := range ranked[1:] {
		leads := differences(best, other)
		if lead, standardError := total(leads, elpdOf); !isClear(leads, elpdOf) {
			return fmt.Sprintf("Runs %s and %s predict about equally well: the lead of %.1f, with a standard error of %.1f, is within noise.",
				best.id, other.id, lead+0, standardError)
		}
		if !holdsWithoutUnreliable(leads) {
			return fmt.Sprintf("The lead of run %s over run %s rests on rows whose estimates are unreliable, so no winner can be named.", best.id, other.id)
		}
	}
	lead, standardError := total(differences(best, ranked[1]), elpdOf)
	return fmt.Sprintf("Run %s predicts best, by %.1f with a standard error of %.1f.", best.id, lead, standardError)
}

// isClear reports whether the total of a figure, which is one model's lead in each observation, is above 0 beyond chance.
func isClear(parts []part, figure func(part) float64) bool {
	const (
		// A lead under leastLead is small whatever its standard error, which is then unreliable too (Sivula and others 2020).
		leastLead = 4
		// standardErrors is the number that a lead must reach if there are many units. With few, Student's quantile takes its place.
		standardErrors = 2
	)
	lead, standardError := total(parts, figure)
	// leastLead is for independent observations. Where those of a group agree, each counts again for its fellows, so the
	// limit grows by the design effect: the variance over groups, divided by that over observations.
	ungrouped := slices.Clone(parts)
	for i := range ungrouped {
		ungrouped[i].group = 0
	}
	designEffect := shown.Number(1)
	if _, ofObservations := total(ungrouped, figure); standardError > ofObservations {
		designEffect = standardError * standardError / (ofObservations * ofObservations)
	}
	units := numUnits(parts)
	if units < 2 {
		return false
	}
	// Beyond manyUnits, Student's quantile is the normal one to three digits.
	const manyUnits = 1e4
	quantile := distuv.StudentsT{Sigma: 1, Nu: min(units-1, manyUnits)}.Quantile(distuv.UnitNormal.CDF(standardErrors))
	return lead >= leastLead*designEffect && lead >= shown.Number(quantile)*standardError
}

// holdsWithoutUnreliable reports whether a lead is still clear when the parts in which it may be too high count only against it.
func holdsWithoutUnreliable(leads []part) bool {
	// Where more than mostUnreliable of the observations are unreliable, their errors together can outweigh the rest.
	const mostUnreliable = 0.1
	var unreliable, all float64
	for _, p := range leads {
		all += float64(p.observations)
		if p.mayBeTooHigh {
			unreliable += float64(p.observations)
		}
	}
	return unreliable <= mostUnreliable*all && isClear(leads, func(p part) float64 {
		if p.mayBeTooHigh {
			return min(p.elpd, 0)
		}
		return p.elpd
	})
}
