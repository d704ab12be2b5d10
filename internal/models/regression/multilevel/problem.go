// Package multilevel makes the posterior of a regression that has group-level terms. Package glm has its rows, its
// coefficients and its family, package covariance the spread of each grouping, and package effects its coordinates.
//
// It is sampled over x: first the head, and then a coordinate for each effect. The head is a linear map away from the
// coordinates of the coefficients, the logarithms of the family's own parameters, and the coordinates of each covariance.
package multilevel

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// MaxEffects bounds the levels times the columns of all groupings. Every message of a chain's warm-up holds some tens of
// numbers for each.
const MaxEffects = 500_000

// A Problem is a multilevel posterior, complete and checked.
type Problem struct {
	population glm.Population
	model
}

// A model is what workers are sent besides the population.
type model struct {
	// groups are in rising order of their levels. mentioned has their indices in the formula's order.
	groups    []*group
	mentioned []int
	frame     frame
	// normal has no cross-products unless they have replaced the rows.
	normal normalErrors
}

// A group is the terms of one grouping.
type group struct {
	effects.Term
	labels
	covariance covariance.Model
}

// New checks that the design suits the family and that the groups can be estimated, and chooses the coordinates.
func New(d *formula.Design, f *family.Family, choice glm.Prior) (*Problem, remark.Remarks, error) {
	p := new(Problem)
	if err := p.takeGroups(d.Groups); err != nil {
		return nil, remark.Remarks{}, err
	}
	var spread glm.Spread
	spread.SDs, spread.Correlations = p.spreadNames()
	population, said, err := glm.NewPopulation(d, f, choice, spread)
	if err != nil {
		return nil, said, err
	}
	p.population = population
	if name := repeated(slices.Concat(population.Names(), spread.SDs, spread.Correlations)); name != "" {
		return nil, said, fmt.Errorf("duplicate name: two parameters would be called %.80q; rename a column", name)
	}
	p.keepCountedRows()
	onGroups, err := p.checkGroups(d, f)
	said.Add(onGroups)
	if err != nil {
		return nil, said, err
	}
	said.Notef("%s", p.settlePrior(d.Groups))
	s, err := p.newSearch(d.Groups)
	if err != nil {
		return nil, said, err
	}
	fit, err := s.run()
	if err != nil {
		return nil, said, err
	}
	said.Add(population.CheckPrior(fit))
	if f.FastPath == family.LeastSquares {
		s.replaceRows()
	}
	return p, said, nil
}

func newGroup(g *formula.Group) *group {
	taken := &group{Term: effects.Term{Levels: len(g.Levels), Level: g.Level, Columns: slices.Clone(g.Columns)}, labels: newLabels(g)}
	if c := slices.Index(g.Names, formula.InterceptName); c >= 0 {
		taken.Columns[c] = nil
	}
	taken.covariance.SDs = make([]covariance.SD, len(g.Columns))
	for _, size := range g.Blocks {
		taken.covariance.Blocks = append(taken.covariance.Blocks, covariance.Block{Size: size})
	}
	return taken
}

func (p *Problem) takeGroups(given []*formula.Group) error {
	var inFormula []*group
	total := 0
	for _, g := range given {
		total += len(g.Levels) * len(g.Columns)
		if total > MaxEffects {
			return fmt.Errorf("with the %d levels of %.80s, the model has more than the limit of %d group-level effects",
				len(g.Levels), g.Name, MaxEffects)
		}
		inFormula = append(inFormula, newGroup(g))
	}
	p.groups = slices.SortedStableFunc(slices.Values(inFormula), func(a, b *group) int { return cmp.Compare(a.Levels, b.Levels) })
	for _, g := range inFormula {
		p.mentioned = append(p.mentioned, slices.Index(p.groups, g))
	}
	return nil
}

// keepCountedRows leaves out the rows that the likelihood does. Their levels stay.
func (p *Problem) keepCountedRows() {
	for _, g := range p.groups {
		g.Level = glm.Counted(p.population.Problem, g.Level)
		for c, column := range g.Columns {
			g.Columns[c] = glm.Counted(p.population.Problem, column)
		}
	}
}

// Dim returns the number of parameters.
func (p *Problem) Dim() int { return len(p.frame.centre) + p.Effects() }

// HasFunnel reports whether some grouping has so few levels that its covariance can stray far from where the frame is frozen.
func (p *Problem) HasFunnel() bool {
	return slices.ContainsFunc(p.groups, func(g *group) bool { return g.Levels < fewLevels*len(g.columns) })
}

// Names returns the names of the parameters. The effects come last.
func (p *Problem) Names() []string { return p.names(p.population.Problem) }

// Effects returns the number of group-level effects.
func (m *model) Effects() (count int) {
	for _, g := range m.groups {
		count += g.Size()
	}
	return count
}
