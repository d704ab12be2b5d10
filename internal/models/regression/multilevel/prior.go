package multilevel

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
)

// This file gives the sds and correlations their priors: see "Default priors" in docs/methods.md.
// The default is brms's, but follows the units of a slope's predictor.

const (
	// defaultDF is the degrees of freedom of the half-Student prior of an sd.
	defaultDF = 3
	// defaultShape is that of the LKJ prior. It makes all correlation matrices equally likely.
	defaultShape = 1
)

// meanSD returns the mean and the sd of a column of the formula's design, over the observations that its rows stand for.
func (m *model) meanSD(column []float64) (mean, sd float64) {
	return glm.MeanSD(column, m.population.DesignWeights())
}

// furthestFromZero returns the column whose mean lies the most of its sds from 0, and that distance.
// The distance is 0 for a grouping that has no intercept.
func (m *model) furthestFromZero(g *formula.Group) (column int, distance float64) {
	if !slices.Contains(g.Names, formula.InterceptName) {
		return 0, 0
	}
	for c, values := range g.Columns {
		if mean, sd := m.meanSD(values); sd > 0 && math.Abs(mean)/sd > distance {
			column, distance = c, math.Abs(mean)/sd
		}
	}
	return column, distance
}

// effectScale returns s/size for column c of a grouping: the size of an effect that changes η by about the default prior's scale s.
func (m *model) effectScale(g *formula.Group, c int) float64 {
	mean, size := m.meanSD(g.Columns[c])
	if size == 0 || !slices.Contains(g.Names, formula.InterceptName) {
		size = math.Hypot(mean, size)
	}
	if size == 0 {
		size = 1
	}
	return m.population.PriorScale() / size
}

// choosePriors gives each sd and each block of correlations its prior, and returns a sentence that lists them.
func (m *model) choosePriors() string {
	var clauses []string
	for i, k := range m.formulaOrder {
		g := m.groups[k]
		for c := range g.columns {
			prior := m.defaultSDPrior(m.design.Groups[i], c)
			text := prior.Rounded()
			if chosen := m.population.GivenPrior(g.sdName(c)); chosen != nil {
				prior, text = *chosen, chosen.String()
			}
			g.covariance.SDs[c].Prior = prior
			clauses = append(clauses, g.sdName(c)+" ~ "+text)
		}
		clauses = append(clauses, m.chooseCorrelationPriors(g)...)
	}
	return fmt.Sprintf("Group-level prior, with sds truncated at 0: %s.", strings.Join(clauses, "; "))
}

func (m *model) defaultSDPrior(g *formula.Group, c int) distribution.Distribution {
	width := glm.DefaultWidth
	if g.Names[c] == formula.InterceptName {
		// The intercepts are the values where the predictors are 0. The further that is from the data, the more the slopes spread them.
		_, distance := m.furthestFromZero(g)
		width = max(width, distance)
	}
	return distribution.Student(defaultDF, 0, width*m.effectScale(g, c))
}

// chooseCorrelationPriors sets the LKJ shape of each of a group's blocks, and returns a clause for each block that has a correlation.
func (m *model) chooseCorrelationPriors(g *group) (clauses []string) {
	first := 0
	for i := range g.covariance.Blocks {
		block := &g.covariance.Blocks[i]
		var names []string
		for a, b := range g.covariance.Pairs {
			if a >= first && b < first+block.Size {
				names = append(names, g.correlationName(a, b))
			}
		}
		first += block.Size
		block.Shape = defaultShape
		if len(names) == 0 {
			continue
		}
		if chosen := m.population.GivenPrior(names...); chosen != nil && !chosen.Flat() {
			block.Shape, _ = chosen.LKJShape()
		}
		subject := names[0]
		if len(names) > 1 {
			subject += " and the rest of its matrix"
		}
		clauses = append(clauses, fmt.Sprintf("%s ~ %s", subject, distribution.LKJ(block.Shape)))
	}
	return clauses
}
