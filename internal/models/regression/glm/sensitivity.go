package glm

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file asks how the posterior would change if the prior were raised to a power (Kallioinen and others 2023).
// It asks that of the normal approximation at the mode, so the answer is known before any chain starts.

const (
	// notableShift, in posterior sds, is where the prior starts to move the ends of an interval visibly.
	notableShift = 0.3
	// surprising is the number of sds between what the prior expects and what the data show that chance gives one time in 20.
	surprising = 2
	// remoteTail is so little of a law, beyond 3.5 sds of a normal, that one of 100 coefficients rarely falls there by chance.
	remoteTail = 0.0002
	// decidingShare of a posterior's precision is more than the data give.
	decidingShare = 0.5
)

// A sensitivity says how one coefficient's posterior changes with the logarithm of the prior's power.
type sensitivity struct {
	// shift is the change in its mean, in its sds.
	shift float64
	// share is the relative fall in its variance, which is the part of its precision that comes from the prior.
	share float64
	// direction is how all the coefficients move as this one moves by its sd.
	direction []float64
}

// disagrees reports whether the prior moves the coefficient, and by more than a prior that is right would.
// Where both are normal and lie z sds apart, the shift is z·√(share·(1 − share)).
func (s sensitivity) disagrees() bool {
	return s.shift >= notableShift && s.shift >= surprising*math.Sqrt(max(0, s.share*(1-s.share)))
}

// sensitivityOf needs the gradient of the prior's potential at the mode.
func (p *Problem) sensitivityOf(j int, theta, priorGradient []float64) sensitivity {
	covariances := make([]float64, len(p.names))
	covariances[j] = 1
	p.factor.solveTransposed(covariances)
	p.factor.solve(covariances)
	direction := make([]float64, len(theta))
	vec.Axpy(direction[:len(covariances)], 1/math.Sqrt(covariances[j]), covariances)
	return sensitivity{
		shift:     math.Abs(vec.Dot(direction, priorGradient)),
		share:     p.prior.curvatureAlong(direction, theta),
		direction: direction,
	}
}

// checkPrior warns of the parameters on which the prior and the data disagree, and of those that the prior decides.
func (p *Problem) checkPrior() (said remark.Remarks) {
	theta := p.naturalMode()
	gradient := make([]float64, len(theta))
	p.prior.addGradient(gradient, theta)
	sensitivities := make([]sensitivity, len(p.names))
	for j := range sensitivities {
		sensitivities[j] = p.sensitivityOf(j, theta, gradient)
	}
	var unbounded, disputed, decided []string
	if p.ordersPerfectly() {
		unbounded = p.names
	} else if slices.ContainsFunc(sensitivities, p.looksOpenEnded) {
		unbounded = p.separated()
	}
	remote := p.inRemoteTails(theta)
	for j, name := range p.names {
		s := sensitivities[j]
		switch {
		case slices.Contains(unbounded, name):
		case s.disagrees() || slices.Contains(remote, name):
			disputed = append(disputed, name)
		case s.share >= decidingShare:
			decided = append(decided, name)
		}
	}
	for _, threshold := range p.family.Thresholds() {
		if slices.Contains(remote, threshold) && !slices.Contains(disputed, threshold) {
			disputed = append(disputed, threshold)
		}
	}
	if len(disputed) > 0 && p.sigmaIsInflated() {
		disputed = append(disputed, p.family.Parameters[0].Name)
	}
	ownDisputed, ownDecided := p.checkOwnPriors()
	disputed = slices.Compact(append(disputed, ownDisputed...))
	decided = append(decided, ownDecided...)

	if len(disputed) > 0 {
		said.Warnf("the prior and the data disagree about %s. %s",
			listNames(disputed), p.adviceOnDispute(disputed[0]))
	}
	if len(unbounded) > 0 {
		said.Warnf("the prior, more than the data, decides %s. Some responses are predicted perfectly (separation), "+
			"so the data set a bound on one side only.", listNames(unbounded))
	}
	if len(decided) > 0 {
		said.Warnf("the prior, more than the data, decides %s. Another prior would give another answer.", listNames(decided))
	}
	return said
}

// adviceOnDispute is given the first parameter that is in dispute.
func (p *Problem) adviceOnDispute(first string) string {
	onBareIntercept := p.intercept && len(p.prior.terms) > 0 && p.prior.terms[0].first == 0 && p.prior.terms[0].weights == nil
	switch {
	case !p.prior.given() && !slices.Contains(p.prior.ownGiven, true):
		return "Compare the fit under --prior flat. If the file holds powers or products of other columns, " +
			"write them in the formula, as in I(x^2) or a * b. If a predictor is very skewed, try its log."
	case onBareIntercept && first == p.names[0]:
		return "The prior is on the intercept too, which is the fitted value where every predictor is 0, " +
			"and through it moves the slopes. Widen it, or use --prior default."
	default:
		return "The prior is in the units of your columns. Widen it, or use --prior default."
	}
}

// inRemoteTails names the parameters that the data have put where the law that the user gave says that they cannot be.
func (p *Problem) inRemoteTails(theta []float64) (names []string) {
	for _, t := range p.prior.terms {
		if t.given && t.law.Tail(t.value(theta)) < remoteTail {
			names = append(names, t.name)
		}
	}
	return names
}

// looksOpenEnded reports whether the data may leave a coefficient unbounded on one side, as they do under separation.
// The curvature at the mode does not show that, so it follows the likelihood further out.
func (p *Problem) looksOpenEnded(s sensitivity) bool {
	const (
		// leastShare spares the pass over the data for most coefficients. Under separation the share is several times this.
		leastShare = 0.01
		// reach is in posterior sds. A normal likelihood's potential rises by 8 there, and that of one event by 3.
		reach     = 4
		leastRise = 2
	)
	if p.family.SeparationLoss == nil || s.share < leastShare {
		return false
	}
	eta := make([]float64, p.rows)
	change := make([]float64, p.rows)
	copy(eta, p.offset)
	for j, column := range p.columns {
		vec.Axpy(eta, p.mode[j], column)
		vec.Axpy(change, reach*s.direction[j], column)
	}
	own := p.naturalMode()[len(p.names):]
	var riseAbove, riseBelow float64
	for row, y := range p.response {
		here := p.family.Potential(y, eta[row], own)
		riseAbove += p.weightOf(row) * (p.family.Potential(y, eta[row]+change[row], own) - here)
		riseBelow += p.weightOf(row) * (p.family.Potential(y, eta[row]-change[row], own) - here)
	}
	return min(riseAbove, riseBelow) < leastRise
}

// sigmaIsInflated reports whether σ has grown, by a posterior sd or more, to take up the misfit that the prior causes.
func (p *Problem) sigmaIsInflated() bool {
	n := len(p.names)
	if p.fastPath() != family.LeastSquares || p.spareRows() <= 1 {
		return false
	}
	fromDataAlone := math.Abs(p.reduced[n][0]) / math.Sqrt(p.spareRows())
	return (p.mode[n]-math.Log(fromDataAlone))*p.ownFactor[0] >= 1
}

// checkOwnPriors names the family's own parameters on which a given law and the data disagree, and those of which the data say less.
func (p *Problem) checkOwnPriors() (disputed, decided []string) {
	for k, own := range p.positiveParameters() {
		slope := func(step float64) float64 { return p.prior.ownSlope(k, math.Exp(p.mode[len(p.names)+k]+step), 0) }
		root, probe := p.ownFactor[k], p.ownProbe(k)
		s := sensitivity{shift: math.Abs(slope(0)) / root, share: (slope(probe) - slope(-probe)) / (2 * probe * root * root)}
		// With a single residual or none, the data alone give σ no posterior.
		tooFewRows := p.fastPath() == family.LeastSquares && p.spareRows() <= 1
		switch {
		case p.prior.own[k].Flat():
		case p.prior.ownGiven[k] && (s.share < 1 && s.disagrees() || s.shift >= surprising):
			disputed = append(disputed, own.Name)
		case tooFewRows || s.share >= decidingShare:
			decided = append(decided, own.Name)
		}
	}
	return disputed, decided
}

func listNames(names []string) string {
	// mostNamed keeps a warning to a few lines.
	const mostNamed = 12
	listed := slices.Clone(names[:min(len(names), mostNamed)])
	if len(names) > mostNamed {
		listed = append(listed, fmt.Sprintf("%d more", len(names)-mostNamed))
	}
	last := len(listed) - 1
	if last == 0 {
		return listed[0]
	}
	return strings.Join(listed[:last], ", ") + " and " + listed[last]
}
