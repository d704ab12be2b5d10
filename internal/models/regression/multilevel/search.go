package multilevel

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// This file is "The reference point" in docs/methods.md.

const (
	// maxRounds is ample: a search takes about five, and one for counts that differ a millionfold about twenty.
	maxRounds = 40
	// settledChange, in the logarithm of an sd or as a share of the working weights, makes no difference to how well a reparameterisation serves.
	settledChange = 0.1
	// mostPrecision bounds the factor by which the groupings may raise the working weights. Beyond it, the residuals are only rounding.
	mostPrecision = 1e16
)

var errExact = errors.New("the predictors and the groups fit the response exactly, so the posterior is improper: " +
	"does the response vary within the levels?")

// A referencePoint is what a search finds.
type referencePoint struct {
	reparameterisation reparameterisation
	// marginal is the normal approximation to the posterior of β and log α.
	marginal glm.Marginal
	// marginalPotential is Laplace's approximation to −log p(y, α | Σ) at the centre, with β and b integrated out.
	// Its constant is the same for any priors of Σ.
	marginalPotential float64

	// The remaining fields describe the centre of the reparameterisation, for the linear family to expand its sum of squares about.
	linearisation
	design *effects.Design
	// values holds v = (δ, b), and directionsInBasis is D in the coordinates of design.
	values            []float64
	directionsInBasis *mat.Dense
	// variances holds τ² for each column of each group.
	variances []float64
}

// A linearisation is the likelihood at one point. It holds each row's η, ∂Φ/∂η, and working weight W.
type linearisation struct{ eta, byEta, workingWeights []float64 }

// A search looks for typical values of a model's parameters. It also sets the knee and the rate of each of the model's sds.
type search struct {
	*model
	// effects is [X·basis, Z]. basis is [glm.Fit.Basis], which makes the columns of the coefficients well conditioned.
	effects *effects.Design
	basis   *mat.Dense
	// rows is the likelihood as targets take it.
	rows *glm.Conditional
	// effectScales holds what [model.effectScale] gives, for each column of each group.
	effectScales [][]float64

	// The search stands at x = (β, log α), at the effects in values, whose coefficients are kept at 0, and at the ξ of each group.
	x, values []float64
	xi        [][]float64
	linearisation
}

// findReference repeats rounds until the working weights and the variances have settled.
func (m *model) findReference() (*referencePoint, error) {
	s := m.newSearch()
	firstWeight := sum(s.workingWeights)
	for round := 1; ; round++ {
		weightsBefore, variancesBefore := s.workingWeights, s.variances()
		found, wholeStep, err := s.round()
		if err != nil {
			return nil, err
		}
		if sum(s.workingWeights) > mostPrecision*firstWeight {
			return nil, errExact
		}
		settled := relativeChange(weightsBefore, s.workingWeights) < settledChange && mostLogChange(variancesBefore, s.variances()) < 2*settledChange
		if wholeStep && settled || round == maxRounds {
			return found, nil
		}
	}
}

// newSearch begins at the mode of the model without its groupings, with every effect at 0 and no correlation.
func (m *model) newSearch() *search {
	// firstSD, in the units of [model.effectScale], lies between an sd that matters little and one that is nearly all of the spread.
	const firstSD = 0.5
	basis, columns := m.population.Basis()
	s := &search{
		model:        m,
		effects:      effects.NewDesign(columns, m.terms()),
		basis:        basis,
		rows:         m.population.Posterior().Conditional(m.terms()),
		effectScales: make([][]float64, len(m.groups)),
		x:            m.population.Mode(),
		xi:           make([][]float64, len(m.groups)),
	}
	s.values = make([]float64, s.effects.NumValues())
	for i, k := range m.formulaOrder {
		g := m.groups[k]
		s.xi[k] = make([]float64, g.covariance.Dim())
		for c := range g.columns {
			scale := m.effectScale(m.design.Groups[i], c)
			s.effectScales[k] = append(s.effectScales[k], scale)
			g.covariance.SDs[c].SetScale(scale, g.Levels)
			s.xi[k][c] = g.covariance.SDs[c].Coordinate(firstSD * scale)
		}
	}
	s.linearise()
	return s
}

// linearise sets the linearisation at the point where the search stands.
func (s *search) linearise() {
	s.eta = s.population.PopulationEta(s.x)
	vec.Axpy(s.eta, 1, s.effects.Times(s.values))
	s.byEta, s.workingWeights = s.population.Linearise(s.eta, s.x)
}

// round takes a Newton step for the coefficients and the effects, builds the reparameterisation there, and then moves the
// search to the mode of the global parameters under it. wholeStep says that the Newton step did not have to be shortened.
func (s *search) round() (found *referencePoint, wholeStep bool, err error) {
	elimination, err := s.eliminate()
	if err != nil {
		return nil, false, err
	}
	r := reparameterisation{exponents: s.population.VarianceExponents(s.workingWeights, s.eta, s.x)}
	wholeStep = s.newtonStep(elimination)
	s.rescaleSDs(elimination)

	var directionsInBasis *mat.Dense
	r.Map, directionsInBasis = elimination.Map(s.values, s.priorGradient())
	var directions mat.Dense
	directions.Mul(s.basis, directionsInBasis)
	r.directions = matrixOf(&directions)
	r.reference = slices.Clone(s.x)
	n := r.NumCoefficients()
	r.centre = slices.Concat(make([]float64, n), s.x[n:], slices.Concat(s.xi...))
	r.scale = identity(r.numGlobal())

	t := (&header{groupings: s.groupings, reparameterisation: r}).newTarget(s.rows)
	global, err := fitGlobal(t)
	if err != nil {
		return nil, false, err
	}
	logVolume, _ := mat.LogDet(directionsInBasis)
	marginalPotential := t.globalPotential(global.mode) - logVolume
	for k, g := range s.groups {
		marginalPotential -= g.covariance.Potential(t.xiOf(k, global.mode))
	}
	s.moveTo(t, global.mode)
	r.centre, r.scale = global.mode, global.scale

	marginal := glm.Marginal{Mode: slices.Clone(s.x), Root: elimination.Root(), Zb: s.effects.Times(s.values)}
	for j := n; j < len(s.x); j++ {
		marginal.AuxSDs = append(marginal.AuxSDs, global.scale.rowNorm(j))
	}
	return &referencePoint{
		reparameterisation: r,
		marginal:           marginal,
		marginalPotential:  marginalPotential,
		linearisation:      s.linearisation,
		design:             s.effects,
		values:             t.transform.Values,
		directionsInBasis:  directionsInBasis,
		variances:          s.variances(),
	}, wholeStep, nil
}

// eliminate factorises the Q of (M11) where the search stands.
func (s *search) eliminate() (*effects.Elimination, error) {
	reference := effects.Reference{WorkingWeights: s.workingWeights}
	for k, g := range s.groups {
		lambda := covariance.NewFactor(len(g.columns))
		g.covariance.SetFactor(lambda, s.xi[k])
		reference.Lambdas = append(reference.Lambdas, lambda)
	}
	_, priorRoot := s.population.PriorAt(s.x)
	var inBasis mat.Dense
	inBasis.Mul(priorRoot, s.basis)
	reference.PriorRoot = &inBasis
	return s.effects.Eliminate(reference)
}

// priorGradient returns the gradient of the potential of the coefficients' prior, in the coordinates of the basis.
func (s *search) priorGradient() []float64 {
	gradient, _ := s.population.PriorAt(s.x)
	inBasis := make([]float64, len(gradient))
	matrixOf(s.basis).setTransposedTimes(inBasis, gradient)
	return inBasis
}

// newtonStep is one step of penalised iteratively reweighted least squares, at fixed α and ξ. It moves β and b by the largest
// of Newton's step, its half, its quarter and so on that lowers the potential, and reports whether that is the whole step.
func (s *search) newtonStep(elimination *effects.Elimination) (whole bool) {
	n := s.population.NumCoefficients()
	gradient := s.effects.TransposedTimes(s.byEta)
	vec.Axpy(gradient, 1, elimination.PrecisionTimes(s.values))
	vec.Axpy(gradient[:n], 1, s.priorGradient())
	step := elimination.NewtonStep(gradient)
	changeInEta := s.effects.Times(step)
	basis := matrixOf(s.basis)
	along := func(length float64) (x, values []float64, potential float64) {
		x, values = slices.Clone(s.x), slices.Clone(s.values)
		eta := slices.Clone(s.eta)
		vec.Axpy(eta, length, changeInEta)
		vec.Axpy(values, length, step)
		// The coefficients' part of the step goes from values into β.
		basis.addTimes(x, values)
		clear(values[:n])
		return x, values, s.population.PotentialAt(eta, x) + vec.Dot(values, elimination.PrecisionTimes(values))/2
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

// rescaleSDs puts the knee of each sd in (M3) at the standard error of its effects, but no higher than the scale of its
// default prior. It changes ξ so that the sd keeps its value.
func (s *search) rescaleSDs(elimination *effects.Elimination) {
	for k, g := range s.groups {
		for c := range g.covariance.SDs {
			sd := &g.covariance.SDs[c]
			tau := sd.Value(s.xi[k][c])
			sd.SetScale(min(elimination.StandardError(k, c), glm.DefaultWidth*s.effectScales[k][c]), g.Levels)
			s.xi[k][c] = sd.Coordinate(tau)
		}
	}
}

// moveTo moves the search to the point of a target that has the given global parameters and z = 0.
func (s *search) moveTo(t *target, global []float64) {
	t.moveTo(t.coordinatesOf(global))
	copy(s.x, t.population)
	copy(s.values, t.transform.Values)
	clear(s.values[:s.population.NumCoefficients()])
	for k := range s.groups {
		copy(s.xi[k], t.xiOf(k, global))
	}
	s.linearise()
}

// variances returns the τ² of each column of each group.
func (s *search) variances() (all []float64) {
	for k, g := range s.groups {
		for c := range g.covariance.SDs {
			tau := g.covariance.SDs[c].Value(s.xi[k][c])
			all = append(all, tau*tau)
		}
	}
	return all
}

// sum adds the values in their order. floats.Sum adds them in an order that depends on the processor.
func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

// relativeChange returns Σ|after − before| / Σ before, for two sets of weights.
func relativeChange(before, after []float64) (change float64) {
	for i := range before {
		change += math.Abs(after[i] - before[i])
	}
	if change == 0 {
		return 0
	}
	return change / sum(before)
}

// mostLogChange returns the greatest |log(after/before)|, for two sets of variances.
func mostLogChange(before, after []float64) (change float64) {
	for i := range before {
		change = max(change, math.Abs(math.Log(after[i]/before[i])))
	}
	return change
}
