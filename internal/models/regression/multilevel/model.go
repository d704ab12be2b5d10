package multilevel

import (
	"fmt"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// A model is a multilevel regression that has been checked and has its priors.
type model struct {
	// groupings holds Z for the rows of the likelihood.
	groupings
	// design is the formula's, which also has the rows that are held out or have no weight.
	design *formula.Design
	// population has the rows, and the prior of β and α. Its mode is that of the model without the groupings.
	population *glm.Fit
}

// New checks that the design suits the family and that its groupings can be estimated, and chooses the reparameterisation.
// The remarks tell the user how the data were read, what the prior is, and where the prior weighs on the result.
func New(d *formula.Design, f *family.Family, choice glm.Prior) (*Posterior, remark.Remarks, error) {
	m, said, err := newModel(d, f, choice)
	if err != nil {
		return nil, said, err
	}
	reference, err := m.findReference()
	if err != nil {
		return nil, said, err
	}
	// The folds of a cross-validation repeat a fit whose priors have been checked.
	if d.HeldOut == nil {
		said.Add(m.population.CheckPriorWithGroups(reference.marginal))
		said.Add(m.checkCovariancePriors(reference))
	}
	return m.posterior(reference, f), said, nil
}

func newModel(d *formula.Design, f *family.Family, choice glm.Prior) (*model, remark.Remarks, error) {
	all, err := newGroupings(d.Groups)
	if err != nil {
		return nil, remark.Remarks{}, err
	}
	names := all.covarianceNames()
	population, said, err := glm.NewFit(d, f, choice, names)
	if err != nil {
		return nil, said, err
	}
	if name := repeated(slices.Concat(population.Names(), names.SDs, names.Correlations)); name != "" {
		return nil, said, fmt.Errorf("duplicate name: two parameters would be called %.80q; rename a column", name)
	}
	for _, g := range all.groups {
		g.Term = population.InLikelihood(g.Term)
	}
	m := &model{groupings: all, design: d, population: population}
	onGroups, err := m.checkGroups(f)
	said.Add(onGroups)
	if err != nil {
		return nil, said, err
	}
	said.Notef("%s", m.choosePriors())
	return m, said, nil
}
