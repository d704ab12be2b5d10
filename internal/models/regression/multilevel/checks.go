package multilevel

import (
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

const (
	// fewLevels is the usual rule of thumb: with fewer levels, the data hardly bound an sd from above.
	fewLevels = 5
	// A predictor whose mean lies farFromZero of its sds from 0 gives an intercept and a slope a correlation near 0.99.
	farFromZero = 6
)

// checkGroups refuses the groupings that cannot be estimated, notes the size of the others, and warns of those that can hardly be estimated.
func (m *model) checkGroups(f *family.Family) (said remark.Remarks, err error) {
	for i, k := range m.formulaOrder {
		g := m.groups[k]
		onLevels, err := m.checkLevels(g, f)
		said.Add(onLevels)
		if err != nil {
			return said, err
		}
		isFixed := func(factor formula.Factor) bool {
			return factor.Variable == g.name || factor.Variable == "factor("+g.name+")"
		}
		if slices.ContainsFunc(m.design.Learned.Factors, isFixed) && g.hasIntercept() {
			said.Warnf("%.80s is both a predictor and a grouping. If each level has its own coefficient, nothing is left for its effect, "+
				"and only the prior decides %.80s.", g.name, g.sdName(0))
		}
		for _, earlier := range m.formulaOrder[:i] {
			if other := m.groups[earlier]; g.sameLevels(other) && slices.ContainsFunc(g.columns, other.hasColumn) {
				said.Warnf("%.80s and %.80s group the rows in the same way, so only the prior tells their sds apart. Leave one out.", other.name, g.name)
			}
		}
	}
	// The warnings so far are of special cases of what this finds.
	if len(said.Warnings) == 0 {
		said.Add(m.checkIdentifiable(f))
	}
	for _, g := range m.design.Groups {
		if c, distance := m.furthestFromZero(g); distance > farFromZero {
			said.Warnf("%.80s lies %.3g sds from 0, and the intercepts of %.80s are where it is 0, far outside the data. "+
				"Their prior then weighs on the slopes, and chains mix slowly. Centre it, as with scale().", g.Names[c], distance, g.Name)
		}
	}
	return said, nil
}

func (g *group) hasIntercept() bool {
	return g.hasColumn(columnSpelling.Replace(formula.InterceptName))
}

func (g *group) hasColumn(name string) bool { return slices.Contains(g.columns, name) }

// sameLevels reports whether two groupings differ only in their labels.
func (g *group) sameLevels(other *group) bool {
	return g.Levels == other.Levels && len(g.Level) > 0 && isConstantWithinLevels(other.Level, g.Term)
}

// hasRepeatedObservations reports whether some row stands for more than one observation or trial.
func (m *model) hasRepeatedObservations() bool {
	return slices.ContainsFunc(m.population.DesignWeights(), func(weight float64) bool { return weight > 1 })
}

// checkLevels refuses or warns of a grouping that has only one level, or only one row in each level.
func (m *model) checkLevels(g *group, f *family.Family) (said remark.Remarks, err error) {
	observed := len(slices.Compact(slices.Sorted(slices.Values(g.Level))))
	rows := m.population.NumRows()
	if g.Levels == 1 || observed == 1 {
		return said, fmt.Errorf("%.80s has only one level in the rows used, so there is no spread between levels to estimate: "+
			"leave the term out", g.name)
	}
	if g.Levels < fewLevels {
		said.Notef("%s has only %d levels, so the prior has a large part in the spread between them.", g.name, g.Levels)
	} else {
		said.Notef("%s has %d levels.", g.name, g.Levels)
	}
	if observed < rows || rows == 0 || !g.hasIntercept() {
		return said, nil
	}
	const oneRowEach = "each level of %.80s has one row, "
	switch {
	case f.Link == family.Linear.Link:
		return said, fmt.Errorf(oneRowEach+"so its effects cannot be told from the residuals, nor their sd from sigma: leave the term out", g.name)
	case len(f.Auxiliary) > 0:
		said.Warnf(oneRowEach+"so its sd and %s describe the same spread, and the data can hardly tell them apart.", g.name, f.Auxiliary[0].Name)
	case f.Name != family.Poisson.Name && !m.hasRepeatedObservations():
		said.Warnf(oneRowEach+"and a single choice shows no spread, so the prior decides its sd, and with it the size of the coefficients.", g.name)
	}
	return said, nil
}
