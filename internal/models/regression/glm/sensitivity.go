package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file is "The check of the prior" in docs/methods.md. It asks how the posterior would change if the prior were
// raised to a power. It asks that of the normal approximation at the mode, so the answer is known before any chain starts.

const (
	// NotableShift is the shift, in posterior sds, at which the prior starts to move the ends of an interval visibly.
	NotableShift = 0.3
	// surprising is the number of sds between what the prior expects and what the data show that chance gives one time in 20.
	surprising = 2
	// remoteTail is the probability beyond 3.5 sds of a normal distribution. One of 100 coefficients rarely falls there by chance.
	remoteTail = 0.0002
	// DecidingShare is the share of the posterior's precision from which the prior gives more than the data do.
	DecidingShare = 0.5
)

// A sensitivity is equation (R9): how one parameter's posterior changes with the logarithm of the prior's power.
type sensitivity struct {
	// shift is the change in the parameter's mean, in posterior sds.
	shift float64
	// share is the relative fall in its variance, which is the part of its precision that comes from the prior.
	share float64
	// direction is dⱼ: how the conditional means of all the coefficients move as this one moves by its sd.
	direction []float64
}

// disagrees reports whether the prior moves the parameter, and by more than a prior that is right would.
// Where the prior and the likelihood are normal and lie z sds apart, the shift is z·√(share·(1 − share)).
func (s sensitivity) disagrees() bool {
	return s.shift >= NotableShift && s.shift >= surprising*math.Sqrt(max(0, s.share*(1-s.share)))
}

// sensitivityOf returns the sensitivity of coefficient j, given θ and the gradient of the prior's potential at the mode.
func (f *Fit) sensitivityOf(j int, theta, priorGradient []float64) sensitivity {
	covariances := make([]float64, len(f.names))
	covariances[j] = 1
	f.factor.solveTransposed(covariances)
	f.factor.solve(covariances)
	direction := make([]float64, len(theta))
	vec.Axpy(direction[:len(covariances)], 1/math.Sqrt(covariances[j]), covariances)
	return sensitivity{
		shift:     math.Abs(vec.Dot(direction, priorGradient)),
		share:     f.prior.curvatureAlong(direction, theta),
		direction: direction,
	}
}

// checkPrior warns of the parameters on which the prior and the data disagree, and of those that the prior decides.
func (f *Fit) checkPrior() (said remark.Remarks) {
	if f.priorOnly {
		return said
	}
	unbounded, disputed, decided := f.checkCoefficientPriors()
	if len(disputed) > 0 && f.sigmaIsInflated(f.approximation) {
		disputed = append(disputed, f.family.Auxiliary[0].Name)
	}
	auxDisputed, auxDecided := f.checkAuxiliaryPriors()
	disputed = slices.Compact(append(disputed, auxDisputed...))
	decided = append(decided, auxDecided...)

	if len(disputed) > 0 {
		said.Warnf("the prior and the data disagree about %s. %s", ListNames(disputed), f.adviceOnDispute(disputed[0]))
	}
	if len(unbounded) > 0 {
		said.Warnf("the prior, more than the data, decides %s. Some responses are predicted perfectly (separation), "+
			"so the data set a bound on one side only.", ListNames(unbounded))
	}
	if len(decided) > 0 {
		said.Warnf("the prior, more than the data, decides %s. Another prior would give another answer.", ListNames(decided))
	}
	return said
}

// checkCoefficientPriors names the coefficients that the data leave unbounded, those on which the prior and the data
// disagree, and those that the prior decides.
func (f *Fit) checkCoefficientPriors() (unbounded, disputed, decided []string) {
	theta := f.thetaAt(f.mode)
	gradient := make([]float64, len(theta))
	f.prior.addGradient(gradient, theta)
	sensitivities := make([]sensitivity, len(f.names))
	for j := range sensitivities {
		sensitivities[j] = f.sensitivityOf(j, theta, gradient)
	}
	if f.ordersPerfectly(f.mode) {
		unbounded = f.names
	} else if slices.ContainsFunc(sensitivities, f.looksUnbounded) {
		unbounded = f.separated()
	}
	remote := f.inRemoteTails(theta)
	for j, name := range f.names {
		s := sensitivities[j]
		switch {
		case slices.Contains(unbounded, name):
		case s.disagrees() || slices.Contains(remote, name):
			disputed = append(disputed, name)
		case s.share >= DecidingShare:
			decided = append(decided, name)
		}
	}
	// A remote tail is a dispute even for a parameter that is unbounded, or that is reported and is no coefficient.
	for _, name := range remote {
		if !slices.Contains(disputed, name) {
			disputed = append(disputed, name)
		}
	}
	return unbounded, disputed, decided
}

// adviceOnDispute says what to do, given the first parameter on which the prior and the data disagree.
func (f *Fit) adviceOnDispute(first string) string {
	terms := f.prior.terms
	onUncentredIntercept := f.hasIntercept && len(terms) > 0 && terms[0].first == 0 && terms[0].weights == nil
	switch {
	case len(f.prior.given) == 0 && !slices.Contains(f.prior.auxGiven, true):
		return "Compare the fit under --prior flat. If the file holds powers or products of other columns, " +
			"write them in the formula, as in I(x^2) or a * b. If a predictor is very skewed, try its log."
	case onUncentredIntercept && first == f.names[0]:
		return "The prior is on the intercept too, which is the fitted value where every predictor is 0, " +
			"and through it moves the slopes. Widen it, or use --prior default."
	default:
		return "The prior is in the units of your columns. Widen it, or use --prior default."
	}
}

// inRemoteTails names the parameters whose mode lies in a remote tail of the prior that the user gave them.
func (f *Fit) inRemoteTails(theta []float64) (names []string) {
	for _, t := range f.prior.given {
		if t.distribution.Tail(t.value(theta)) < remoteTail {
			names = append(names, t.name)
		}
	}
	return names
}

// looksUnbounded reports whether the data may leave a coefficient unbounded on one side, as they do under separation.
// The curvature at the mode does not show that, so it evaluates the likelihood further out on both sides.
func (f *Fit) looksUnbounded(s sensitivity) bool {
	const (
		// leastShare spares the pass over the data for most coefficients. Under separation the share is several times this.
		leastShare = 0.01
		// reach is in posterior sds. The potential of a normal likelihood rises by 8 there, and that of a single event by 3.
		reach     = 4
		leastRise = 2
	)
	if f.family.SeparationLoss == nil || s.share < leastShare {
		return false
	}
	eta := f.etaAt(f.mode)
	change := f.xTimes(floats.ScaleTo(make([]float64, len(s.direction)), reach, s.direction))
	aux := f.thetaAt(f.mode)[len(f.names):]
	var riseAbove, riseBelow float64
	for row, y := range f.y {
		here := f.family.Potential(y, eta[row], aux)
		riseAbove += f.weightOf(row) * (f.family.Potential(y, eta[row]+change[row], aux) - here)
		riseBelow += f.weightOf(row) * (f.family.Potential(y, eta[row]-change[row], aux) - here)
	}
	return min(riseAbove, riseBelow) < leastRise
}

// sigmaIsInflated reports whether σ at a mode exceeds its least-squares estimate by a posterior sd or more,
// which it does to take up the misfit that the prior causes.
func (l *likelihood) sigmaIsInflated(at approximation) bool {
	if l.fastPath() != family.LeastSquares || l.residualDF() <= 1 {
		return false
	}
	fromDataAlone := l.residualNorm() / math.Sqrt(l.residualDF())
	return (at.mode[len(l.names)]-math.Log(fromDataAlone))*at.auxRoots[0] >= 1
}

// checkAuxiliaryPriors names the auxiliary parameters on which the user's prior and the data disagree, and those that the prior decides.
// It applies (R9) to each log α alone.
func (f *Fit) checkAuxiliaryPriors() (disputed, decided []string) {
	for k, parameter := range f.reportedAuxiliary() {
		priorSlope := func(step float64) float64 { return f.prior.auxSlope(k, math.Exp(f.mode[len(f.names)+k]+step), 0) }
		root, probe := f.auxRoots[k], probeFor(f.prior.aux[k])
		s := sensitivity{shift: math.Abs(priorSlope(0)) / root, share: (priorSlope(probe) - priorSlope(-probe)) / (2 * probe * root * root)}
		// With a single residual or none, the data alone give σ no posterior.
		tooFewRows := f.fastPath() == family.LeastSquares && f.residualDF() <= 1
		switch {
		case f.prior.aux[k].Flat():
		case f.prior.auxGiven[k] && (s.share < 1 && s.disagrees() || s.shift >= surprising):
			disputed = append(disputed, parameter.Name)
		case tooFewRows || s.share >= DecidingShare:
			decided = append(decided, parameter.Name)
		}
	}
	return disputed, decided
}
