package glm

import (
	"math"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/regression/law"
	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// defaultWidth is the sd of the default prior, in units of the family's scale for each sd of a predictor. It is rstanarm's.
	defaultWidth = 2.5
	// thresholdDF lets the thresholds of rare categories lie far out. It is brms's.
	thresholdDF = 3
	// atMeans follows the name of an intercept or a threshold whose law is on its value there.
	atMeans = " at the predictors' means"
)

// A settling turns the user's choice into terms, and words each.
type settling struct {
	*Problem
	assignment
	expected expectation
	wording  priorWording
}

// settlePrior sets the prior, and returns a sentence that gives it. r is the factor that reduce gives.
func (p *Problem) settlePrior(a assignment, additive bool, r triangle) (description string, err error) {
	spread := p.spreadFactor(r)
	s := settling{Problem: p, assignment: a}
	s.expected, err = p.expect(spread)
	if err != nil {
		return "", err
	}
	p.typical, p.scale = s.expected.beta, s.expected.scale

	firstSlope := 0
	if p.intercept {
		s.settleIntercept()
		firstSlope = 1
	}
	var given, open []int
	for j := firstSlope; j < len(p.names); j++ {
		l, _ := a.lawOf(p.names[j], slopeClass)
		switch {
		case l != nil:
			given = append(given, j)
			s.addGiven(p.names[j], l, term{first: j})
		case p.intercept && additive:
			_, unit := p.meanAndUnit(j)
			s.addDefault(p.names[j], term{law: law.Normal(0, defaultWidth*s.expected.scale/unit), first: j})
		default:
			open = append(open, j)
		}
	}
	s.addJoint(spread, given, open)
	s.settleOwn()
	return s.wording.sentence(a.bare), nil
}

func (s *settling) addDefault(name string, t term) {
	s.prior.terms = append(s.prior.terms, t)
	s.wording.addDefault(name, t.law)
}

func (s *settling) addGiven(name string, l *law.Law, t term) {
	s.wording.addGiven(name, *l, l == s.bare)
	if l.Flat() {
		s.prior.someFlat = true
		return
	}
	t.law = *l
	t.given = true
	t.name = strings.TrimSuffix(name, atMeans)
	s.prior.terms = append(s.prior.terms, t)
}

// settleIntercept gives a law to the intercept, or to each threshold. That of the class is on its value at the predictors' means.
func (s *settling) settleIntercept() {
	means := make([]float64, len(s.names))
	for j := range means {
		means[j], _ = s.meanAndUnit(j)
	}
	names := s.family.Thresholds()
	usual := law.Student(thresholdDF, 0-s.expected.beta[0], defaultWidth)
	if names == nil {
		names = s.names[:1]
		usual = law.Normal(s.expected.beta[0], defaultWidth*s.expected.scale)
	}
	for k, name := range names {
		l, ofClass := s.lawOf(name, interceptClass)
		var t term
		if ofClass {
			t.weights = means
			name += atMeans
		}
		if s.family.Categories != nil {
			t.weights = s.thresholdWeights(k, t.weights)
		}
		if l != nil {
			s.addGiven(name, l, t)
			continue
		}
		t.law = usual
		s.addDefault(name, t)
	}
}

// thresholdWeights returns those that make threshold k of θ: the gaps below it, less the intercept at the given predictors or at 0.
func (s *settling) thresholdWeights(k int, predictors []float64) []float64 {
	weights := make([]float64, len(s.names))
	vec.Axpy(weights[:len(predictors)], -1, predictors)
	weights[0] = -1
	return append(weights, slices.Repeat([]float64{1}, k)...)
}

// addJoint gives the open coefficients the default law for columns that have first been made uncorrelated, which is
// Zellner's g-prior. It depends only on what the model can fit, and not on how its columns are written.
// Where the user has given some coefficients other laws, the open ones keep their margin of it.
func (s *settling) addJoint(spread triangle, given, open []int) {
	if len(open) == 0 {
		return
	}
	// The first row of spread is the intercept at the predictors' means, and the rest do not depend on it.
	joint := spread[len(spread)-len(given)-len(open):]
	if len(given) > 0 {
		joint = joint.reordered(slices.Concat(given, open), len(spread))[len(given):]
	}
	width := defaultWidth * s.expected.scale
	for i, row := range joint {
		t := term{first: open[i], weights: make([]float64, len(s.names)-open[i])}
		for k, entry := range row {
			t.weights[open[i+k]-t.first] = entry
		}
		t.law = law.Normal(t.value(s.expected.beta), width)
		s.prior.terms = append(s.prior.terms, t)
		if s.wording.hasRoom() {
			s.wording.addDefault(s.names[t.first], law.Normal(s.expected.beta[t.first], width*math.Sqrt(joint.variance(i))))
		}
	}
	s.wording.joint = true
	s.wording.defaults = max(s.wording.defaults, len(open))
}

func (s *settling) settleOwn() {
	for _, own := range s.family.Parameters {
		l, guess := own.Prior(s.expected.scale)
		given, named := s.byName[own.Name]
		switch {
		case s.family.Categories != nil:
			given = nil // It is a gap, and the name is its threshold's.
		case given != nil:
			l = *given
			s.wording.addOwn(own.Name, l, l.String())
		case !named && s.bare != nil && s.bare.Flat() && own.MayBeFlat:
			l = law.Law{}
			s.wording.addOwn(own.Name, l, l.String())
		default:
			s.wording.addOwn(own.Name, l, l.Rounded())
		}
		s.prior.own = append(s.prior.own, l)
		s.prior.ownGuesses = append(s.prior.ownGuesses, guess)
		s.prior.ownGiven = append(s.prior.ownGiven, given != nil)
	}
}
