package glm

import (
	"errors"
	"slices"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// A Fit is a model, with a normal approximation to its posterior at the mode.
type Fit struct {
	model
	approximation
}

var errExtreme = errors.New("the data are too large or too small to compute with: rescale the columns")

// New returns the posterior of a design that has no group-level terms. It checks that the design suits the family and
// that the posterior is proper. The remarks tell the user how the response was read, what the prior is, and where the
// prior weighs on the result.
func New(d *formula.Design, f *family.Family, choice Prior) (*Posterior, remark.Remarks, error) {
	fit, said, err := NewFit(d, f, choice, GroupParameters{})
	if err != nil {
		return nil, said, err
	}
	said.Add(fit.checkPrior())
	return fit.Posterior(), said, nil
}

// NewFit fits a design without its group-level terms, if it has any. groups names their parameters, for which the choice
// may give priors too. The prior is not yet checked: see [Fit.CheckPriorWithGroups].
func NewFit(d *formula.Design, f *family.Family, choice Prior, groups GroupParameters) (*Fit, remark.Remarks, error) {
	m, said, err := newModel(d, f, choice, groups)
	if err != nil {
		return nil, said, err
	}
	approximate := m.approximatePosterior
	if m.priorOnly {
		approximate = m.approximatePrior
	}
	found, onMode, err := approximate()
	if err != nil {
		return nil, said, err
	}
	said.Add(onMode)
	return &Fit{model: *m, approximation: found}, said, nil
}

// approximatePosterior refuses an improper posterior, and finds the main mode of any other.
// The remarks tell of collinear columns and of a second mode.
func (m *model) approximatePosterior() (_ approximation, said remark.Remarks, err error) {
	collinear, err := m.checkRank()
	if err != nil {
		return approximation{}, said, err
	}
	if err := m.checkRowsForAuxiliary(); err != nil {
		return approximation{}, said, err
	}
	if err := m.checkResiduals(); err != nil {
		return approximation{}, said, err
	}
	first, err := m.findMode(nil)
	if err != nil {
		return approximation{}, said, err
	}
	if err := m.checkCollapse(first.mode); err != nil {
		return approximation{}, said, err
	}
	if collinear != "" {
		said.Warnf("%s, so only the prior tells their coefficients apart.", collinear)
	} else if name := m.nearlyDependent(); name != "" {
		said.Notef("The other columns all but determine %.80s, so chains may mix slowly. If they do, centre its variables with scale().", name)
	}
	main, onModes := m.mainMode(first)
	// Without their groups the data seem to say more than they do, so a conflict with the prior may be none.
	if !m.grouped {
		said.Add(onModes)
	}
	return main.approximation, said, nil
}

// approximatePrior finds the mode of a model that has no rows.
func (m *model) approximatePrior() (_ approximation, said remark.Remarks, err error) {
	flatAuxiliary := slices.ContainsFunc(m.prior.aux[:m.NumReportedAuxiliary()], distribution.Distribution.Flat)
	if m.prior.someFlat || flatAuxiliary {
		return approximation{}, said, errors.New("--prior-only needs a proper prior on every parameter, and flat is none: " +
			"give each a distribution, or leave it the default")
	}
	said.Warnf("these draws are from the prior alone, as --prior-only asks. They are no fit to the data.")
	found, err := m.findMode(nil)
	return found.approximation, said, err
}
