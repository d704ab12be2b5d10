package glm

import (
	"math"
	"slices"
	"sync"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// Where the prior and the data disagree, the posterior can have a mode near each: under a Student prior, or
// when σ takes up the misfit. Chains that all start in the lesser one would agree, and be wrong.

const (
	// widening makes a prior so wide that its mode is the data's, and yet keeps it proper.
	widening = 1e6
	// modesApart, in posterior sds, is further than dispersed starts reach.
	modesApart = 2 * Dispersion
	// negligibleOdds is the logarithm of 1,000 to 1. Beyond it, a mode that is left out changes no figure that is shown.
	negligibleOdds = 6.9
)

func (p *Problem) findMode(start []float64) error {
	if p.fastPath() == family.LeastSquares {
		return p.fitLeastSquares(start)
	}
	return p.fitByScoring(start)
}

// logMass is the logarithm of the probability around the mode, up to a constant, by the normal approximation.
func (p *Problem) logMass() float64 {
	mass := -p.modePotential
	for _, row := range p.factor {
		mass -= math.Log(math.Abs(row[0]))
	}
	for _, root := range p.ownFactor {
		mass -= math.Log(root)
	}
	return mass
}

// moveToMainMode also searches from elsewhere, and keeps the mode that has most mass. It warns if another matters.
func (p *Problem) moveToMainMode() (said remark.Remarks) {
	for _, other := range p.otherModes() {
		if other == nil || p.distanceTo(other.mode) < modesApart && other.distanceTo(p.mode) < modesApart {
			continue
		}
		odds := other.logMass() - p.logMass()
		if math.Abs(odds) < negligibleOdds {
			said.Warnf("the posterior has one mode near the prior and one near the data, which differ in %s. "+
				"The chains start in one and may never see the other, so widen the prior.", listNames(p.differingFrom(other)))
		}
		if odds > 0 {
			*p = *other
		}
	}
	return said
}

// otherModes returns p as each search that the prior calls for leaves it, or nil for one that fails.
func (p *Problem) otherModes() (others []*Problem) {
	nearTheData := sync.OnceValue(p.modeNearTheData)
	// A given law can disagree with the data in any way: by its heavy tails, or through a parameter that takes up the misfit.
	givenStudent := slices.ContainsFunc(p.prior.terms, func(t term) bool { return t.given && t.law.DF != 0 })
	givenWithScale := p.prior.given() && len(p.positiveParameters()) > 0
	if !p.prior.flat() && (givenStudent || givenWithScale || p.sigmaIsInflated()) {
		others = append(others, nearTheData())
	}
	for k, l := range p.prior.own {
		if p.prior.ownGiven[k] && l.Location > 0 {
			others = append(others, p.modeWithOwnAt(k, l.Location), nearTheData())
		}
	}
	return others
}

// modeWithOwnAt returns p with the mode that is reached with own parameter k at the given value, or nil if none is.
func (p *Problem) modeWithOwnAt(k int, value float64) *Problem {
	other := *p
	start := slices.Clone(p.mode)
	start[len(p.names)+k] = math.Log(value)
	if err := other.findMode(start); err != nil {
		return nil
	}
	return &other
}

// modeNearTheData returns p with the mode that is reached from the data's own estimate, or nil if none is.
func (p *Problem) modeNearTheData() *Problem {
	other := *p
	other.prior.terms = slices.Clone(p.prior.terms)
	for i := range other.prior.terms {
		other.prior.terms[i].law.Scale *= widening
	}
	other.prior.own = slices.Clone(p.prior.own)
	for k, given := range p.prior.ownGiven {
		if given {
			other.prior.own[k].Scale *= widening
		}
	}
	if err := other.findMode(nil); err != nil {
		return nil
	}
	other.prior = p.prior
	if err := other.findMode(other.mode); err != nil {
		return nil
	}
	return &other
}

// distanceTo returns how far x lies from the mode, in posterior sds.
func (p *Problem) distanceTo(x []float64) float64 {
	difference := slices.Clone(x)
	vec.Axpy(difference, -1, p.mode)
	squares := 0.0
	for i, row := range p.factor {
		z := vec.Dot(row, difference[i:])
		squares += z * z
	}
	for k, root := range p.ownFactor {
		z := root * difference[len(p.names)+k]
		squares += z * z
	}
	return math.Sqrt(squares)
}

// differingFrom names the parameters that are furthest apart in two modes.
func (p *Problem) differingFrom(other *Problem) []string {
	gaps := make([]float64, p.Dim())
	for k, root := range p.ownFactor {
		j := len(p.names) + k
		gaps[j] = (p.mode[j] - other.mode[j]) / math.Hypot(1/root, 1/other.ownFactor[k])
	}
	for j := range p.names {
		gaps[j] = (p.mode[j] - other.mode[j]) / math.Sqrt(p.factor.variance(j)+other.factor.variance(j))
	}
	const leastShare = 0.5
	return p.heaviest(gaps, leastShare)
}
