package multilevel

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// This file is the check of the priors of the sds and correlations: see "The check of the prior" in docs/methods.md.

// An estimate is the normal approximation to the posterior of one sd or correlation.
type estimate struct{ value, sd float64 }

// estimates returns those of group k's sds and then its correlations, at the centre of a reparameterisation.
// Each sd is half the change in the value as its own coordinate moves from one posterior sd below the centre to one above.
func (h *header) estimates(k int) (all []estimate) {
	g, r := h.groups[k], &h.reparameterisation
	values := func(xi []float64) (values []float64) {
		lambda := covariance.NewFactor(len(g.columns))
		g.covariance.SetFactor(lambda, xi)
		for c := range g.columns {
			values = append(values, lambda.SD(c))
		}
		for a, b := range g.covariance.Pairs {
			values = append(values, lambda.Correlation(a, b))
		}
		return values
	}
	widths := make([]float64, r.numGlobal())
	for j := range widths {
		widths[j] = r.scale.rowNorm(j)
	}
	centre := h.xiOf(k, r.centre)
	for j, value := range values(centre) {
		above, below := slices.Clone(centre), slices.Clone(centre)
		above[j] += h.xiOf(k, widths)[j]
		below[j] -= h.xiOf(k, widths)[j]
		all = append(all, estimate{value: value, sd: math.Abs(values(above)[j]-values(below)[j]) / 2})
	}
	return all
}

// withDefaultPriors returns a copy of the model in which the sds and correlations have their default priors.
// It also counts the parameters for which that is a change.
func (m *model) withDefaultPriors() (weak *model, changed int) {
	weak = &model{groupings: groupings{groups: slices.Clone(m.groups), formulaOrder: m.formulaOrder}, design: m.design, population: m.population}
	for i, k := range m.formulaOrder {
		g := *m.groups[k]
		g.covariance = covariance.Model{SDs: slices.Clone(g.covariance.SDs), Blocks: slices.Clone(g.covariance.Blocks)}
		for c := range g.columns {
			g.covariance.SDs[c].Prior = m.defaultSDPrior(m.design.Groups[i], c)
		}
		for b := range g.covariance.Blocks {
			g.covariance.Blocks[b].Shape = defaultShape
		}
		weak.groups[k] = &g
		for _, differs := range priorsDiffer(m.groups[k], &g) {
			if differs {
				changed++
			}
		}
	}
	return weak, changed
}

// priorsDiffer says, for each sd and then each correlation, whether it has different priors in two versions of a group.
func priorsDiffer(a, b *group) (differ []bool) {
	for c, sd := range a.covariance.SDs {
		differ = append(differ, sd.Prior != b.covariance.SDs[c].Prior)
	}
	for i, block := range a.covariance.Blocks {
		pairs := block.Size * (block.Size - 1) / 2
		differ = append(differ, slices.Repeat([]bool{block.Shape != b.covariance.Blocks[i].Shape}, pairs)...)
	}
	return differ
}

// checkCovariancePriors warns of the sds and correlations on which the prior and the data disagree, and of those that the user's prior decides.
//
// A prior that holds an sd far from the data can leave a mode at which nothing looks wrong, because σ has taken up the
// spread. So the user's priors are judged against a second search, under the default ones.
func (m *model) checkCovariancePriors(found *referencePoint) (said remark.Remarks) {
	// A deviance beyond this quantile of χ² is as surprising as two sds of a normal distribution.
	const surprising = 0.9545
	if m.population.NumRows() == 0 {
		return said
	}
	chosen := &header{groupings: m.groupings, reparameterisation: found.reparameterisation}
	byDefault, dataObject := chosen, false
	if weak, changed := m.withDefaultPriors(); changed > 0 {
		if other, err := weak.findReference(); err == nil {
			byDefault = &header{groupings: weak.groupings, reparameterisation: other.reparameterisation}
			deviance := 2 * (found.marginalPotential - other.marginalPotential)
			dataObject = deviance > distuv.ChiSquared{K: float64(changed)}.Quantile(surprising)
		}
	}
	var disputed, decided []string
	for k, g := range m.inFormula {
		ofGroup := g.covarianceNames()
		names, isUsers := slices.Concat(ofGroup.SDs, ofGroup.Correlations), priorsDiffer(g, byDefault.groups[k])
		weak := byDefault.estimates(k)
		for j, e := range chosen.estimates(k) {
			switch {
			case isUsers[j] && dataObject && math.Abs(e.value-weak[j].value) > min(e.sd, weak[j].sd):
				disputed = append(disputed, fmt.Sprintf("%s (%.3g, and %.3g under the default prior)", names[j], e.value, weak[j].value))
			case j < len(g.columns) && pullsFromItsTail(g.covariance.SDs[j].Prior, e):
				disputed = append(disputed, names[j])
			case isUsers[j] && e.sd*e.sd < (1-glm.DecidingShare)*weak[j].sd*weak[j].sd:
				decided = append(decided, names[j])
			}
		}
	}
	if len(disputed) > 0 {
		said.Warnf("the prior and the data disagree about %s. The prior of an sd is in the units of the linear predictor: widen it.", glm.ListNames(disputed))
	}
	if len(decided) > 0 {
		said.Warnf("the prior, more than the data, decides %s. Another prior would give another answer.", glm.ListNames(decided))
	}
	return said
}

// pullsFromItsTail reports whether an sd lies far out in its prior, and the prior there shifts it notably, by (R9).
func pullsFromItsTail(prior distribution.Distribution, e estimate) bool {
	// A prior that is right puts an sd beyond either of its tails of this size one time in 50.
	const farTail = 0.01
	return prior.TailOfPositive(e.value) < farTail && math.Abs(prior.Slope(e.value))*e.sd >= glm.NotableShift
}
