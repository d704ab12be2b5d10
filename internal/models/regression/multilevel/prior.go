package multilevel

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/law"
)

// The default prior is brms's, but follows the units of a slope's predictor.
const (
	defaultDF    = 3
	defaultWidth = 2.5
	// defaultShape makes all correlation matrices equally likely.
	defaultShape = 1
)

// moments returns the mean and the sd of a column, over the observations that the design's rows stand for.
func (p *Problem) moments(column []float64) (mean, sd float64) {
	if !slices.ContainsFunc(column, func(v float64) bool { return v != column[0] }) {
		return column[0], 0
	}
	return stat.MeanStdDev(column, p.population.DesignWeights())
}

// furthestFromZero returns the column whose mean is the most of its sds from 0, in a grouping that has an intercept.
func (p *Problem) furthestFromZero(g *formula.Group) (column int, distance float64) {
	if !slices.Contains(g.Names, formula.InterceptName) {
		return 0, 0
	}
	for c, values := range g.Columns {
		if mean, sd := p.moments(values); sd > 0 && math.Abs(mean)/sd > distance {
			column, distance = c, math.Abs(mean)/sd
		}
	}
	return column, distance
}

// unit returns the effect in a column that moves the predictor by about the family's scale.
func (p *Problem) unit(g *formula.Group, c int) float64 {
	mean, size := p.moments(g.Columns[c])
	if size == 0 || !slices.Contains(g.Names, formula.InterceptName) {
		size = math.Hypot(mean, size)
	}
	if size == 0 {
		size = 1
	}
	return p.population.Scale() / size
}

// settlePrior gives each sd and each block of correlations its law, and returns a sentence that lists them.
func (p *Problem) settlePrior(given []*formula.Group) string {
	var clauses []string
	for i, k := range p.mentioned {
		g := p.groups[k]
		for c := range g.columns {
			width := defaultWidth
			if given[i].Names[c] == formula.InterceptName {
				// Slopes spread the intercepts the more, the further those are from the data.
				_, distance := p.furthestFromZero(given[i])
				width = max(width, distance)
			}
			l := law.Student(defaultDF, 0, width*p.unit(given[i], c))
			text := l.Rounded()
			if chosen := p.population.GivenLaw(g.sdName(c)); chosen != nil {
				l, text = *chosen, chosen.String()
			}
			g.covariance.SDs[c].Law = l
			clauses = append(clauses, g.sdName(c)+" ~ "+text)
		}
		clauses = append(clauses, p.settleCorrelations(g)...)
	}
	return fmt.Sprintf("Group-level prior, with sds truncated at 0: %s.", strings.Join(clauses, "; "))
}

func (p *Problem) settleCorrelations(g *group) (clauses []string) {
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
		if chosen := p.population.GivenLaw(names...); chosen != nil && !chosen.Flat() {
			block.Shape, _ = chosen.LKJShape()
		}
		subject := names[0]
		if len(names) > 1 {
			subject += " and the rest of its matrix"
		}
		clauses = append(clauses, fmt.Sprintf("%s ~ %s", subject, law.LKJ(block.Shape)))
	}
	return clauses
}
