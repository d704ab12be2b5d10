package effects

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// ErrSingular says that the posterior's precision is singular, to rounding.
var ErrSingular = errors.New("the data are too nearly exact to compute with")

// A Reference holds the parts of the precision Q of (M11) that are taken at the reference point.
type Reference struct {
	// WorkingWeights holds the diagonal of W.
	WorkingWeights []float64
	// Lambdas holds the factor Λ̂ of each term's covariance.
	Lambdas []covariance.Factor
	// PriorRoot is a root of the prior's precision for the coefficients: P = PriorRootᵀ·PriorRoot.
	PriorRoot mat.Matrix
}

// An Elimination is the normal distribution of the values whose precision is Q, with the terms integrated out one by one, from the finest.
type Elimination struct {
	*Design
	Reference
	// precisions holds Σ̂⁻¹ for each term.
	precisions []*mat.SymDense

	// stages holds each term's constants, all but h₀, which depends on the mean: see [Elimination.Map].
	stages []stage
	// inverses holds (A + Σ̂⁻¹)⁻¹ for each level of each sparse term.
	inverses []levelMatrix
	// regressions has a row mᵢ of (M12) for each coefficient and each dense effect. The row holds the conditional
	// regression coefficients of all the finer effects on that value: how their conditional means follow a change of 1 in it.
	regressions *mat.Dense
	// marginals holds the Cholesky factor of the precision of the coefficients, and then that of each dense term,
	// with all finer effects integrated out.
	marginals []*mat.Cholesky
	// coefficients and directions are the constants of (M6), all but g.
	coefficients coefficientStage
	directions   *mat.Dense

	scratchRows []float64
}

// Eliminate integrates out the sparse terms and then the dense ones, each from the finest, and last finds the coefficients' directions.
func (d *Design) Eliminate(reference Reference) (*Elimination, error) {
	e := &Elimination{
		Design:      d,
		Reference:   reference,
		stages:      make([]stage, len(d.terms)),
		inverses:    make([]levelMatrix, len(d.terms)),
		marginals:   make([]*mat.Cholesky, 1+d.numDense),
		scratchRows: make([]float64, d.numRows()),
	}
	for _, lambda := range reference.Lambdas {
		precision, err := precisionOf(lambda)
		if err != nil {
			return nil, err
		}
		e.precisions = append(e.precisions, precision)
	}
	sparse := e.sparseTerms()
	for _, k := range slices.Backward(sparse) {
		e.eliminateSparse(k)
	}
	information := e.regressSparseTerms()
	for _, k := range sparse {
		e.setSlopes(k)
	}
	for k := d.numDense - 1; k >= 0; k-- {
		if err := e.eliminateDense(k, information); err != nil {
			return nil, err
		}
		e.setSlopes(k)
	}
	return e, e.findDirections(information)
}

// precisionOf returns Σ⁻¹ = Λ⁻ᵀΛ⁻¹.
func precisionOf(lambda covariance.Factor) (*mat.SymDense, error) {
	factor := mat.NewTriDense(len(lambda), mat.Lower, nil)
	for a, row := range lambda {
		for b, entry := range row {
			factor.SetTri(a, b, entry)
		}
	}
	// Columns in very different units make a large condition number, which is harmless.
	var inverse mat.TriDense
	_ = inverse.InverseTri(factor)
	var precision mat.SymDense
	precision.SymOuterK(1, inverse.T())
	if !vec.Finite(mat.Sum(&precision)) {
		return nil, ErrSingular
	}
	return &precision, nil
}

// addPrecisionTimes adds Σ̂⁻¹·b to dst, for each level of term k. Both dst and values are laid out like v.
func (e *Elimination) addPrecisionTimes(dst []float64, k int, values []float64) {
	for a := range e.terms[k].Columns {
		for b := range e.terms[k].Columns {
			vec.Axpy(e.ofColumn(k, a, dst), e.precisions[k].At(a, b), e.ofColumn(k, b, values))
		}
	}
}

// PrecisionTimes returns Π·v, which has Σ̂⁻¹·b for each level of each term, and 0 for the coefficients.
// That is the gradient of the effects' prior potential vᵀΠv/2.
func (e *Elimination) PrecisionTimes(values []float64) []float64 {
	product := make([]float64, len(values))
	for k := range e.terms {
		e.addPrecisionTimes(product, k, values)
	}
	return product
}

// regressSparseTerms is (M12), with the sparse terms integrated out. It sets the regressions of their effects on each
// coefficient and each dense effect, and returns the information A about those values.
func (e *Elimination) regressSparseTerms() (information *mat.Dense) {
	count, sparse := e.starts[e.numDense], e.sparseTerms()
	e.regressions = mat.NewDense(count, e.NumValues(), nil)
	// Row i of products is Q·mᵢ, less the prior's precision for value i.
	products := mat.NewDense(count, e.NumValues(), nil)
	for i := range count {
		m := e.regressions.RawRowView(i)
		m[i] = 1
		rows := e.addConditionalMeans(m, sparse)
		vec.Mul(rows, rows, e.WorkingWeights)
		products.SetRow(i, e.TransposedTimes(rows))
		for _, k := range sparse {
			e.addPrecisionTimes(products.RawRowView(i), k, m)
		}
	}
	information = mat.NewDense(count, count, nil)
	for i := range count {
		for j := range i + 1 {
			entry := vec.Dot(e.regressions.RawRowView(i), products.RawRowView(j))
			information.Set(i, j, entry)
			information.Set(j, i, entry)
		}
	}
	return information
}

// combineRegressions returns Σ weights[i]·m_{first+i}, which holds the regression coefficients on that combination of values.
func (e *Elimination) combineRegressions(first int, weights []float64) []float64 {
	sum := make([]float64, e.NumValues())
	for i, weight := range weights {
		if weight != 0 {
			vec.Axpy(sum, weight, e.regressions.RawRowView(first+i))
		}
	}
	return sum
}

// canonicalMeanFor returns needed(values) of (M13): the h₀ + H·v of (M7) under which term k has its part of the values as
// its mean, at the reference variances. That is (A + Σ̂⁻¹)·b, plus the C·b_parent that (M7) takes away again.
func (e *Elimination) canonicalMeanFor(k int, values []float64) []float64 {
	s := &e.stages[k]
	b := s.toUnits(e.ofTerm(k, values))
	h := make([]float64, len(b))
	s.information.addTimes(h, b)
	for a := range s.width() {
		for c := range s.width() {
			vec.Axpy(s.column(a, h), e.precisions[k].At(a, c), s.column(c, b))
		}
	}
	for _, l := range s.links {
		l.addToLevels(h, 1, e.ofTerm(l.term, values))
	}
	return h
}

// setSlopes sets the H of term k, so that its mean follows its regression on each coefficient and each earlier dense effect.
func (e *Elimination) setSlopes(k int) {
	for i := range e.starts[min(k, e.numDense)] {
		e.stages[k].slopes = append(e.stages[k].slopes, e.canonicalMeanFor(k, e.regressions.RawRowView(i)))
	}
}

// NewtonStep returns −Q⁻¹·gradient, for the gradient of a potential by the values.
func (e *Elimination) NewtonStep(gradient []float64) []float64 {
	step := e.solveFrom(coefficientMarginal, gradient)
	floats.Scale(-1, step)
	return step
}

// These are indices among an Elimination's marginals.
const (
	coefficientMarginal = 0
	firstDenseMarginal  = 1
)

// solveFrom solves Q·x = rhs for the sparse effects and for the values of the marginals from firstMarginal on. The earlier
// values are held at 0. The regressions are conjugate under Q, so the solution is a sum of one part for each marginal.
func (e *Elimination) solveFrom(firstMarginal int, rhs []float64) []float64 {
	x := e.solveSparse(e.sparseTerms(), rhs)
	for index := firstMarginal; index < len(e.marginals); index++ {
		projected := mat.NewVecDense(e.marginals[index].SymmetricDim(), nil)
		first := e.starts[index] - projected.Len()
		for i := range projected.Len() {
			projected.SetVec(i, vec.Dot(e.regressions.RawRowView(first+i), rhs))
		}
		var solution mat.VecDense
		_ = e.marginals[index].SolveVecTo(&solution, projected) // It complains only of a large condition number.
		vec.Axpy(x, 1, e.combineRegressions(first, solution.RawVector().Data))
	}
	return x
}

// StandardError returns the standard error with which the data measure the effect of a well informed level, in one
// column of term k. It is 1/√A at the upper quartile of A, since such levels tell most about a small sd. It may be +Inf.
func (e *Elimination) StandardError(k, column int) float64 {
	sorted := slices.Sorted(slices.Values(e.stages[k].information[column][column]))
	return 1 / math.Sqrt(sorted[len(sorted)*3/4])
}

// Map returns the map that takes z = 0, at the reference variances, to δ = 0 and to the effects in mean. priorGradient is the
// gradient of the coefficients' prior there. The columns of directions are the D of (M6), in the coordinates of the design's X.
func (e *Elimination) Map(mean, priorGradient []float64) (m *Map, directions *mat.Dense) {
	coefficients := e.numCoefficients()
	m = &Map{coefficients: e.coefficients, stages: slices.Clone(e.stages)}
	m.coefficients.priorSlope = make([]float64, coefficients)
	for i := range coefficients {
		m.coefficients.priorSlope[i] = vec.Dot(mat.Col(nil, i, e.directions), priorGradient)
	}
	for k := range m.stages {
		s := &m.stages[k]
		s.constant = e.canonicalMeanFor(k, mean)
		for i := coefficients; i < len(s.slopes); i++ {
			vec.Axpy(s.constant, -mean[i], s.slopes[i])
		}
		// The slopes on the coefficients become slopes on δ.
		onDelta := make([][]float64, coefficients)
		for i := range onDelta {
			onDelta[i] = make([]float64, len(s.constant))
			for j := range coefficients {
				vec.Axpy(onDelta[i], e.directions.At(j, i), s.slopes[j])
			}
		}
		s.slopes = append(onDelta, s.slopes[coefficients:]...)
	}
	return m, e.directions
}
