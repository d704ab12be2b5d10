package glm

import (
	"math"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
)

// This file gives each parameter the prior that the user chose, or else its default: see "Default priors" in docs/methods.md.

const (
	// DefaultWidth is the scale of a default prior, in units of s for each sd of a predictor. It is rstanarm's and brms's.
	DefaultWidth = 2.5
	// atMeans follows the name of an intercept whose prior is on its value at the predictors' means.
	atMeans = " at the predictors' means"
)

// A chosenPrior is a prior's density, with what the coordinator knows of how it was chosen.
type chosenPrior struct {
	priorDensity
	priorScale
	assignment
	// given repeats the terms that the user gave, and auxGiven says which auxiliary parameters have a prior that the user gave.
	given    []givenTerm
	auxGiven []bool
	// someFlat says that the user has made the prior of some coefficient flat.
	someFlat bool
	// auxStart holds a typical value of each auxiliary parameter, at which the search for the mode begins.
	auxStart []float64
}

// A givenTerm is a term that the user gave, with the name of the parameter that it is for.
type givenTerm struct {
	term
	name string
}

// A priorBuilder adds the parts of a prior one at a time, and words each.
type priorBuilder struct {
	*likelihood
	prior   chosenPrior
	wording priorWording
}

// choosePrior returns the prior, and a sentence that gives it. additive says that the slopes' default is (R6), and not (R7).
func (l *likelihood) choosePrior(a assignment, additive bool) (_ chosenPrior, description string, err error) {
	t := l.meanSquareFactor()
	scale, err := l.findPriorScale(t, a.priorOnly)
	if err != nil {
		return chosenPrior{}, "", err
	}
	b := priorBuilder{likelihood: l, prior: chosenPrior{priorScale: scale, assignment: a}}
	firstSlope := 0
	if l.hasIntercept {
		b.addIntercepts()
		firstSlope = 1
	}
	var given, joint []int
	for j := firstSlope; j < len(l.names); j++ {
		chosen, _ := a.priorOf(l.names[j], slopeClass)
		switch {
		case chosen != nil:
			given = append(given, j)
			b.addGiven(l.names[j], chosen, term{first: j})
		case l.hasIntercept && additive:
			_, unit := l.meanAndUnit(j)
			b.addDefault(l.names[j], term{distribution: distribution.Normal(0, DefaultWidth*scale.scale/unit), first: j})
		default:
			joint = append(joint, j)
		}
	}
	b.addGPrior(t, given, joint)
	b.addAuxiliary()
	return b.prior, b.wording.sentence(a.bare), nil
}

func (b *priorBuilder) addDefault(name string, t term) {
	b.prior.terms = append(b.prior.terms, t)
	b.wording.addDefault(name, t.distribution)
}

// addGiven adds a term with the distribution that the user chose, unless that is flat.
func (b *priorBuilder) addGiven(name string, chosen *distribution.Distribution, t term) {
	b.wording.addGiven(name, *chosen, chosen == b.prior.bare)
	if chosen.Flat() {
		b.prior.someFlat = true
		return
	}
	t.distribution = *chosen
	b.prior.terms = append(b.prior.terms, t)
	b.prior.given = append(b.prior.given, givenTerm{term: t, name: strings.TrimSuffix(name, atMeans)})
}

// addIntercepts adds the prior of each of the family's intercepts. The default prior, and one that is given for the
// class, is on the intercept's value at the predictors' means. Any other is on its value where they are 0.
func (b *priorBuilder) addIntercepts() {
	means := make([]float64, len(b.names))
	for j := range means {
		means[j], _ = b.meanAndUnit(j)
	}
	layout := b.family.Layout()
	for k, name := range layout.Intercepts(b.names) {
		chosen, atTheMeans := b.prior.priorOf(name, interceptClass)
		var at []float64
		if atTheMeans {
			at = means
			name += atMeans
		}
		t := term{weights: layout.InterceptWeights(k, at, len(b.names))}
		if chosen != nil {
			b.addGiven(name, chosen, t)
			continue
		}
		t.distribution = layout.InterceptPrior(b.prior.interceptCentres[k], DefaultWidth*b.prior.scale)
		b.addDefault(name, t)
	}
}

// addGPrior gives the joint coefficients Zellner's g-prior (R7). With T from meanSquareFactor, that makes the entries of
// T(β − β*) independent and normal, so each row of T is one term. Where the user has given other coefficients their own
// priors, the joint ones keep their marginal distribution, whose factor is the last rows of T with the given columns put first.
func (b *priorBuilder) addGPrior(t triangle, given, joint []int) {
	if len(joint) == 0 {
		return
	}
	// If there is an intercept, the first row of T gives its value at the predictors' means, and it already has its prior.
	factor := t[len(t)-len(given)-len(joint):]
	if len(given) > 0 {
		factor = factor.reordered(slices.Concat(given, joint), len(t))[len(given):]
	}
	width := DefaultWidth * b.prior.scale
	for i, row := range factor {
		next := term{first: joint[i], weights: make([]float64, len(b.names)-joint[i])}
		for k, entry := range row {
			next.weights[joint[i+k]-next.first] = entry
		}
		next.distribution = distribution.Normal(next.value(b.prior.centre), width)
		b.prior.terms = append(b.prior.terms, next)
		if b.wording.hasRoom() {
			marginal := distribution.Normal(b.prior.centre[next.first], width*math.Sqrt(factor.variance(i)))
			b.wording.addDefault(b.names[next.first], marginal)
		}
	}
	b.wording.joint = true
	b.wording.defaults = max(b.wording.defaults, len(joint))
}

// addAuxiliary adds the prior of each auxiliary parameter.
func (b *priorBuilder) addAuxiliary() {
	for k, parameter := range b.family.Auxiliary {
		prior, typical := parameter.Prior(b.prior.scale)
		chosen, named := b.prior.byName[parameter.Name]
		switch bare := b.prior.bare; {
		case k >= b.NumReportedAuxiliary():
			chosen = nil // The name is that of something else, which is reported in this parameter's place.
		case chosen != nil:
			prior = *chosen
			b.wording.addAuxiliary(parameter.Name, prior, prior.String())
		case !named && bare != nil && bare.Flat() && parameter.MayBeFlat:
			prior = *bare
			b.wording.addAuxiliary(parameter.Name, prior, prior.String())
		default:
			b.wording.addAuxiliary(parameter.Name, prior, prior.Rounded())
		}
		b.prior.aux = append(b.prior.aux, prior)
		b.prior.auxStart = append(b.prior.auxStart, typical)
		b.prior.auxGiven = append(b.prior.auxGiven, chosen != nil)
	}
}
