package multilevel

import (
	"bytes"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/vec"
)

const (
	// maxRounds is ample: a search takes about five, and counts that differ a millionfold about twenty.
	maxRounds = 40
	// settledChange, in the logarithm of a variance, makes no difference to how well a frame serves.
	settledChange = 0.1
	// mostPrecision is how much more precise than without the groups the rows may become. Beyond it lies only rounding.
	mostPrecision = 1e16
)

var errExact = errors.New("the predictors and the groups fit the response exactly, so the posterior is improper: " +
	"does the response vary within the levels?")

// A search finds typical variances, and the frame that is frozen at them.
//
// Each round freezes a frame where the search stands, and moves the head to its mode at that frame's origin.
// As far as the frame is right, that is the mode with the effects integrated out.
type search struct {
	*Problem
	design *effects.Design
	rows   *rows
	// The design's coefficients are along the basis.
	// The frame's directions are the basis times turn.
	basis, turn *mat.Dense
	// centre is where the search stands, as the frame's map has it.
	centre []float64

	// x is the population's. values has the effects, after coefficients of 0. spreads has each covariance's coordinates.
	x, values []float64
	spreads   [][]float64
	// units are as [Problem.unit] gives them, for each group and column.
	units [][]float64

	// These are of the rows, at x and values.
	eta, slopes, information []float64
	elimination              *effects.Elimination
}

// run sets the frame, and returns the normal approximation that it found.
func (s *search) run() (glm.Fit, error) {
	s.linearise()
	firstInformation := sum(s.information)
	var head headFit
	for range maxRounds {
		informationBefore, variancesBefore := slices.Clone(s.information), s.variances()
		wholeStep, err := s.freeze()
		if err != nil {
			return glm.Fit{}, err
		}
		t := s.newTarget(s.rows)
		head, err = fitHead(t)
		if err != nil {
			return glm.Fit{}, err
		}
		s.standAt(t, head.mode)
		s.linearise()
		if sum(s.information) > mostPrecision*firstInformation {
			return glm.Fit{}, errExact
		}
		if wholeStep && meanChange(informationBefore, s.information) < settledChange && mostChange(variancesBefore, s.variances()) < 2*settledChange {
			break
		}
	}
	s.frame.centre, s.frame.shape = slices.Clone(head.mode), head.shape
	fit := glm.Fit{Mode: s.x, Root: s.elimination.Root(), Effects: s.design.Predict(s.values)}
	for j := s.population.Coefficients(); j < len(s.x); j++ {
		fit.OwnSDs = append(fit.OwnSDs, head.sd(j))
	}
	return fit, nil
}

func (p *Problem) newSearch(given []*formula.Group) (*search, error) {
	// firstSD, in units, is between what matters little and what is nearly all of the spread.
	const firstSD = 0.5
	var packed bytes.Buffer
	_, _ = p.population.WriteTo(&packed) // A buffer takes all.
	r, err := newRows(packed.Bytes(), p.groups)
	if err != nil {
		return nil, err
	}
	s := &search{Problem: p, rows: r, x: p.population.Mode(), spreads: make([][]float64, len(p.groups)), units: make([][]float64, len(p.groups))}
	for i, k := range p.mentioned {
		g := p.groups[k]
		s.spreads[k] = make([]float64, g.covariance.Dim())
		for c := range g.columns {
			unit := p.unit(given[i], c)
			s.units[k] = append(s.units[k], unit)
			g.covariance.SDs[c].Suit(unit, g.Levels)
			s.spreads[k][c] = g.covariance.SDs[c].Coordinate(firstSD * unit)
		}
	}
	var terms []effects.Term
	for _, g := range p.groups {
		terms = append(terms, g.Term)
	}
	basis, columns := p.population.Basis()
	s.basis, s.design = basis, effects.NewDesign(columns, terms)
	s.values = make([]float64, s.design.Size())
	for _, ofRows := range []*[]float64{&s.eta, &s.slopes, &s.information} {
		*ofRows = make([]float64, p.population.Rows())
	}
	return s, nil
}

func (s *search) linearise() {
	s.population.Predict(s.eta, s.x)
	vec.Axpy(s.eta, 1, s.design.Predict(s.values))
	s.population.Linearise(s.slopes, s.information, s.eta, s.x)
}

// freeze takes a Newton step for the coefficients and the effects, and makes the frame there, with a head of no shape.
func (s *search) freeze() (wholeStep bool, err error) {
	frozen := effects.Frozen{Information: s.information}
	for k, g := range s.groups {
		frozen.Factors = append(frozen.Factors, covariance.NewFactor(len(g.columns)))
		g.covariance.SetFactor(frozen.Factors[k], s.spreads[k])
	}
	_, priorRoot := s.population.PriorAt(s.x)
	var root mat.Dense
	root.Mul(priorRoot, s.basis)
	frozen.PriorRoot = &root
	s.elimination, err = s.design.Eliminate(frozen)
	if err != nil {
		return false, err
	}
	f := frame{noiseExponents: s.population.NoiseExponents(s.information, s.eta, s.x)}
	wholeStep = s.step()

	f.Map, s.turn = s.elimination.Map(s.values, s.priorGradient())
	var directions mat.Dense
	directions.Mul(s.basis, s.turn)
	f.origin, f.directions = slices.Clone(s.x), columnsOf(&directions)
	f.centre = slices.Clone(s.x)
	clear(f.centre[:f.Coefficients()])
	for k, g := range s.groups {
		for c := range g.covariance.SDs {
			sd := &g.covariance.SDs[c]
			value := sd.Value(s.spreads[k][c])
			sd.Suit(min(s.elimination.Noise(k, c), defaultWidth*s.units[k][c]), g.Levels)
			s.spreads[k][c] = sd.Coordinate(value)
		}
		f.centre = append(f.centre, s.spreads[k]...)
	}
	f.shape = identity(len(f.centre))
	s.frame = f
	return wholeStep, nil
}

// priorGradient returns that of the coefficients' prior, along the basis.
func (s *search) priorGradient() []float64 {
	gradient, _ := s.population.PriorAt(s.x)
	alongBasis := make([]float64, len(gradient))
	columnsOf(s.basis).setTransposed(alongBasis, gradient)
	return alongBasis
}

// step moves x and the values by as much of Newton's step as lowers the potential, and reports whether that is all of it.
func (s *search) step() (whole bool) {
	n := s.population.Coefficients()
	gradient := s.design.Gradient(s.slopes)
	vec.Axpy(gradient, 1, s.elimination.PriorGradient(s.values))
	vec.Axpy(gradient[:n], 1, s.priorGradient())
	step := s.elimination.Step(gradient)
	change := s.design.Predict(step)
	basis := columnsOf(s.basis)
	along := func(length float64) (x, values []float64, potential float64) {
		x, values = slices.Clone(s.x), slices.Clone(s.values)
		eta := slices.Clone(s.eta)
		vec.Axpy(eta, length, change)
		vec.Axpy(values, length, step)
		basis.addTimes(x, values)
		clear(values[:n])
		return x, values, s.population.PotentialAt(eta, x) + vec.Dot(values, s.elimination.PriorGradient(values))/2
	}
	_, _, here := along(0)
	for length := 1.0; length > shortestStep; length /= 2 {
		if x, values, potential := along(length); potential < here+negligibleRise {
			s.x, s.values = x, values
			return length == 1
		}
	}
	return false
}

// standAt moves the search to where a head is, at the frame's origin.
func (s *search) standAt(t *target, head []float64) {
	t.moveTo(t.atOrigin(head))
	copy(s.x, t.populationX)
	s.centre = t.transform.Values
	copy(s.values, s.centre)
	clear(s.values[:s.population.Coefficients()])
	for k := range s.groups {
		copy(s.spreads[k], s.covariancePart(k, head))
	}
}

// variances returns that of each column of each group.
func (s *search) variances() (all []float64) {
	for k, g := range s.groups {
		for c := range g.covariance.SDs {
			sd := g.covariance.SDs[c].Value(s.spreads[k][c])
			all = append(all, sd*sd)
		}
	}
	return all
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

// meanChange compares two sets of weights, as a share of their total.
func meanChange(before, after []float64) (change float64) {
	for i := range before {
		change += math.Abs(after[i] - before[i])
	}
	if change == 0 {
		return 0
	}
	return change / sum(before)
}

// mostChange compares two sets of variances, in logarithms.
func mostChange(before, after []float64) (change float64) {
	for i := range before {
		change = max(change, math.Abs(math.Log(after[i]/before[i])))
	}
	return change
}
