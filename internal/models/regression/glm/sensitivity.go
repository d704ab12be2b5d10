package glm

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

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
func (p *Problem) sensitivityOf(j int, priorGradient []float64) sensitivity {
	covariances := make([]float64, len(p.names))
	covariances[j] = 1
	p.factor.solveTransposed(covariances)
	p.factor.solve(covariances)
	direction := make([]float64, len(covariances))
	vec.Axpy(direction, 1/math.Sqrt(covariances[j]), covariances)
	return sensitivity{
		shift:     math.Abs(vec.Dot(direction, priorGradient)),
		share:     p.prior.curvatureAlong(direction, p.mode),
		direction: direction,
	}
}

// checkPrior warns of the parameters on which the prior and the data disagree, and of those that the prior decides.
func (p *Problem) checkPrior(choice Prior, intercept bool) (said remark.Remarks) {
	if p.prior.flat() {
		return said
	}
	gradient := make([]float64, len(p.names))
	p.prior.addGradient(gradient, p.mode)
	sensitivities := make([]sensitivity, len(p.names))
	for j := range sensitivities {
		sensitivities[j] = p.sensitivityOf(j, gradient)
	}
	var unbounded, disputed, decided []string
	if slices.ContainsFunc(sensitivities, p.looksOpenEnded) {
		unbounded = p.separated()
	}
	for j, name := range p.names {
		s := sensitivities[j]
		switch {
		case slices.Contains(unbounded, name):
		case s.disagrees() || !choice.isDefault() && p.inRemoteTail(j):
			disputed = append(disputed, name)
		case s.share >= decidingShare:
			decided = append(decided, name)
		}
	}
	if len(disputed) > 0 && p.sigmaIsInflated() {
		disputed = append(disputed, p.family.Parameters[0].Name)
	}
	decided = append(decided, p.ownDecidedByPrior()...)

	if len(disputed) > 0 {
		said.Warnf("the prior and the data disagree about %s. %s",
			listNames(disputed), adviceOnDispute(choice, intercept && disputed[0] == p.names[0]))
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

func adviceOnDispute(choice Prior, ofIntercept bool) string {
	switch {
	case choice.isDefault():
		return "Compare the fit under --prior flat. If the file holds powers or products of other columns, " +
			"write them in the formula, as in I(x^2) or a * b. If a predictor is very skewed, try its log."
	case ofIntercept:
		return "The prior is on the intercept too, which is the fitted value where every predictor is 0, " +
			"and through it moves the slopes. Widen it, or use --prior default."
	default:
		return "The prior is in the units of your columns. Widen it, or use --prior default."
	}
}

// inRemoteTail reports whether the data have put a coefficient where its prior says that it cannot be.
func (p *Problem) inRemoteTail(j int) bool {
	z, _ := p.prior.deviation(p.mode, j)
	if p.prior.df == 0 {
		return distuv.UnitNormal.Survival(math.Abs(z)) < remoteTail
	}
	return distuv.StudentsT{Sigma: 1, Nu: p.prior.df}.Survival(math.Abs(z)) < remoteTail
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
	own := make([]float64, len(p.family.Parameters))
	exponentiate(own, p.mode[len(p.names):])
	var riseAbove, riseBelow float64
	for row, y := range p.response {
		here := p.family.Potential(y, eta[row], own)
		riseAbove += p.family.Potential(y, eta[row]+change[row], own) - here
		riseBelow += p.family.Potential(y, eta[row]-change[row], own) - here
	}
	return min(riseAbove, riseBelow) < leastRise
}

// sigmaIsInflated reports whether σ has grown, by a posterior sd or more, to take up the misfit that the prior causes.
func (p *Problem) sigmaIsInflated() bool {
	n := len(p.names)
	if p.family.FastPath != family.LeastSquares || p.rows <= n+1 {
		return false
	}
	fromDataAlone := math.Abs(p.reduced[n][0]) / math.Sqrt(float64(p.rows-n))
	return (p.mode[n]-math.Log(fromDataAlone))*p.ownFactor[0] >= 1
}

// ownDecidedByPrior names the family's own parameters of which the data say less than the prior.
func (p *Problem) ownDecidedByPrior() (names []string) {
	n := len(p.names)
	for k, own := range p.family.Parameters {
		priorCurvature := p.prior.ownRates[k] * math.Exp(p.mode[n+k])
		// With a single residual or none, the data alone give σ no posterior.
		tooFewRows := p.family.FastPath == family.LeastSquares && p.rows <= n+1
		if tooFewRows || priorCurvature >= decidingShare*p.ownFactor[k]*p.ownFactor[k] {
			names = append(names, own.Name)
		}
	}
	return names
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
