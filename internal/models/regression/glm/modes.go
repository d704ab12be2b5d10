package glm

import (
	"math"
	"slices"
	"sync"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/remark"
)

// Where the prior and the data disagree, the posterior can have a mode near each: under a Student prior, or
// when σ takes up the misfit. Chains that all start in the lesser mode would agree with each other, and be wrong.

const (
	// widening makes a prior so wide that the posterior's mode is the data's, and yet keeps the prior proper.
	widening = 1e6
	// modesApart, in posterior sds, is further than dispersed starts reach.
	modesApart = 2 * Dispersion
	// negligibleOdds is the logarithm of 1,000 to 1. Beyond it, a mode that is left out changes no figure that is shown.
	negligibleOdds = 6.9
)

// findMode finds a mode from the given x, or from a default point if start is nil.
func (m *model) findMode(start []float64) (localMode, error) {
	if m.fastPath() == family.LeastSquares {
		return m.findModeByLeastSquares(start)
	}
	return m.findModeByScoring(start)
}

// mainMode searches from other points too, and returns the mode that has most mass. It warns if another mode matters.
func (m *model) mainMode(first localMode) (main localMode, said remark.Remarks) {
	main = first
	for _, search := range m.otherSearches(first.approximation) {
		other, err := search()
		if err != nil {
			continue
		}
		if isSame := main.distanceTo(other.mode) < modesApart && other.distanceTo(main.mode) < modesApart; isSame {
			continue
		}
		logOdds := other.logMass() - main.logMass()
		if math.Abs(logOdds) < negligibleOdds {
			// leastShare of the greatest difference between the modes is enough for a parameter to be named.
			const leastShare = 0.5
			differing := m.heaviest(main.standardisedDifference(&other.approximation), leastShare)
			said.Warnf("the posterior has one mode near the prior and one near the data, which differ in %s. "+
				"The chains start in one and may never see the other, so widen the prior.", ListNames(differing))
		}
		if logOdds > 0 {
			main = other
		}
	}
	return main, said
}

// otherSearches returns the searches for a second mode that the prior calls for, given the first mode.
func (m *model) otherSearches(first approximation) (searches []func() (localMode, error)) {
	nearTheData := sync.OnceValues(m.findModeNearTheData)
	// A prior that the user gave can disagree with the data in two ways: by its heavy tails, or through a scale that takes up the misfit.
	givenStudent := slices.ContainsFunc(m.prior.given, func(t givenTerm) bool { return t.distribution.DF != 0 })
	givenWithScale := len(m.prior.given) > 0 && m.NumReportedAuxiliary() > 0
	if !m.prior.flat() && (givenStudent || givenWithScale || m.sigmaIsInflated(first)) {
		searches = append(searches, nearTheData)
	}
	for k, prior := range m.prior.aux {
		if m.prior.auxGiven[k] && prior.Location > 0 {
			start := slices.Clone(first.mode)
			start[len(m.names)+k] = math.Log(prior.Location)
			nearThePrior := func() (localMode, error) { return m.findMode(start) }
			searches = append(searches, nearThePrior, nearTheData)
		}
	}
	return searches
}

// findModeNearTheData finds the mode that is reached from the data's own estimate, which is the mode under a far wider prior.
func (m *model) findModeNearTheData() (localMode, error) {
	wide := *m
	wide.prior.terms = slices.Clone(m.prior.terms)
	for i := range wide.prior.terms {
		wide.prior.terms[i].distribution.Scale *= widening
	}
	wide.prior.aux = slices.Clone(m.prior.aux)
	for k, given := range m.prior.auxGiven {
		if given {
			wide.prior.aux[k].Scale *= widening
		}
	}
	estimate, err := wide.findMode(nil)
	if err != nil {
		return localMode{}, err
	}
	return m.findMode(estimate.mode)
}
