package effects_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/models/regression/effects"
	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// A problem is a linear model with known variances, small enough for dense matrices to serve as the truth.
type problem struct {
	design    *effects.Design
	terms     predictor.Terms
	reference effects.Reference
	// xAndZ is [X Z], written out.
	xAndZ *mat.Dense
}

const numRows, numCoefficients = 120, 2

// A grouping gives the level of each row. If it has a slope, it is (x | g), and otherwise (1 | g).
type grouping struct {
	levels  int
	levelOf func(row int) int
	slope   bool
}

// The classes are nested in the schools, and are of uneven sizes. The raters cross both.
var (
	schools = grouping{levels: 4, levelOf: func(row int) int { return classOf(row) / 3 }, slope: true}
	classes = grouping{levels: 12, levelOf: classOf}
	raters  = grouping{levels: 3, levelOf: func(row int) int { return row % 3 }}

	structures = map[string][]grouping{"one": {schools}, "nested": {schools, classes}, "crossed": {raters, schools, classes}}
)

func classOf(row int) int { return int(12 * math.Pow(float64(row)/numRows, 0.8)) }

func normals(n int, random *rand.Rand) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

func newProblem(groupings []grouping) problem {
	random := rand.New(rand.NewPCG(1, 1))
	ones, x := slices.Repeat([]float64{1}, numRows), normals(numRows, random)
	columns := [][]float64{ones, x}
	p := problem{reference: effects.Reference{PriorRoot: mat.NewDense(2, 2, []float64{0.5, 0.1, 0, 0.3})}}
	for range numRows {
		p.reference.WorkingWeights = append(p.reference.WorkingWeights, 0.5+random.Float64())
	}
	for _, g := range groupings {
		term, lambda, varying := predictor.Term{Levels: g.levels, Columns: [][]float64{nil}}, covariance.Factor{{0.8}}, [][]float64{ones}
		if g.slope {
			term.Columns, lambda, varying = append(term.Columns, x), append(lambda, []float64{0.3, 0.5}), append(varying, x)
		}
		for row := range numRows {
			term.Level = append(term.Level, int32(g.levelOf(row)))
		}
		for _, values := range varying {
			for level := range g.levels {
				column := make([]float64, numRows)
				for row := range column {
					if g.levelOf(row) == level {
						column[row] = values[row]
					}
				}
				columns = append(columns, column)
			}
		}
		p.terms, p.reference.Lambdas = append(p.terms, term), append(p.reference.Lambdas, lambda)
	}
	p.design = effects.NewDesign(columns[:numCoefficients], p.terms)
	p.xAndZ = mat.DenseCopyOf(mat.NewDense(len(columns), numRows, slices.Concat(columns...)).T())
	return p
}

// priorPrecision returns blockdiag(P, Σ₁⁻¹, …), for the given Λ of each term.
func (p problem) priorPrecision(lambdas []covariance.Factor) *mat.Dense {
	size := p.design.NumValues()
	precision := mat.NewDense(size, size, nil)
	precision.Slice(0, numCoefficients, 0, numCoefficients).(*mat.Dense).Mul(p.reference.PriorRoot.T(), p.reference.PriorRoot)
	first := numCoefficients
	for k, term := range p.terms {
		width := len(term.Columns)
		sigma := mat.NewDense(width, width, nil)
		sigma.Apply(func(a, b int, _ float64) float64 { return lambdas[k].Covariance(a, b) }, sigma)
		var inverse, ofTerm mat.Dense
		_ = inverse.Inverse(sigma)
		ofTerm.Kronecker(&inverse, mat.NewDiagDense(term.Levels, slices.Repeat([]float64{1}, term.Levels)))
		end := first + term.NumEffects()
		precision.Slice(first, end, first, end).(*mat.Dense).Copy(&ofTerm)
		first = end
	}
	return precision
}

// precision returns the Q of (M11), at the given variances.
func (p problem) precision(at effects.Variances) *mat.Dense {
	var q mat.Dense
	q.Product(p.xAndZ.T(), mat.NewDiagDense(numRows, p.reference.WorkingWeights), p.xAndZ)
	q.Scale(1/at.Residual, &q)
	q.Add(&q, p.priorPrecision(at.Lambdas))
	return &q
}

func (p problem) atReference() effects.Variances {
	return effects.Variances{Residual: 1, Lambdas: p.reference.Lambdas}
}

// elsewhere returns variances far from those of the reference point.
func (p problem) elsewhere(random *rand.Rand) effects.Variances {
	at := effects.Variances{Residual: math.Exp(random.NormFloat64())}
	for _, reference := range p.reference.Lambdas {
		lambda := covariance.NewFactor(len(reference))
		for a, row := range reference {
			for c, entry := range row {
				lambda[a][c] = entry * math.Exp(random.NormFloat64())
			}
		}
		at.Lambdas = append(at.Lambdas, lambda)
	}
	return at
}

// A mapped problem has a map whose mean is random effects.
type mapped struct {
	problem
	mean       []float64
	directions *mat.Dense
	transform  *effects.Transform
}

func (p problem) withMap(t *testing.T) mapped {
	m := mapped{problem: p, mean: normals(p.design.NumValues(), rand.New(rand.NewPCG(2, 2)))}
	clear(m.mean[:numCoefficients])
	constants, directions := Must(p.design.Eliminate(p.reference))(t).Map(m.mean, []float64{0.2, -0.1})
	m.directions, m.transform = directions, constants.NewTransform()
	return m
}

// apply sets values to (β − β̂, b) at the coordinates z.
func (m mapped) apply(values, z []float64, at effects.Variances) {
	m.transform.Variances.Residual = at.Residual
	for k, lambda := range at.Lambdas {
		for a, row := range lambda {
			copy(m.transform.Variances.Lambdas[k][a], row)
		}
	}
	m.transform.Apply(z[:numCoefficients], z[numCoefficients:])
	copy(values, m.transform.Values)
	mat.NewVecDense(numCoefficients, values[:numCoefficients]).MulVec(m.directions, mat.NewVecDense(numCoefficients, m.transform.Values[:numCoefficients]))
}

// jacobian returns ∂(β, b)/∂z. The map is affine in z, so a step of 1 is exact.
func (m mapped) jacobian(at effects.Variances) *mat.Dense {
	size := m.design.NumValues()
	jacobian := mat.NewDense(size, size, nil)
	fd.Jacobian(jacobian, func(values, z []float64) { m.apply(values, z, at) }, make([]float64, size), &fd.JacobianSettings{Step: 1})
	return jacobian
}

// distanceFromWhite returns the greatest entry of JᵀQJ − I, over the coordinates from first on.
func (m mapped) distanceFromWhite(at effects.Variances, first int) (greatest float64) {
	jacobian := m.jacobian(at)
	var whitened mat.Dense
	whitened.Product(jacobian.T(), m.precision(at), jacobian)
	for i := first; i < m.design.NumValues(); i++ {
		whitened.Set(i, i, whitened.At(i, i)-1)
		greatest = max(greatest, floats.Norm(whitened.RawRowView(i)[first:], math.Inf(1)))
	}
	return greatest
}

func TestNewtonsStepSolvesWithTheDensePrecision(t *testing.T) {
	for name, groupings := range structures {
		p := newProblem(groupings)
		gradient := normals(p.design.NumValues(), rand.New(rand.NewPCG(3, 3)))
		var want mat.VecDense
		Check(t, want.SolveVec(p.precision(p.atReference()), mat.NewVecDense(len(gradient), gradient)))
		for i, step := range Must(p.design.Eliminate(p.reference))(t).NewtonStep(gradient) {
			Near(t, fmt.Sprint(name, ": entry ", i), step, -want.AtVec(i), 1e-9)
		}
	}
}

func TestNestedTermsAreStandardNormalAtTheReferencePoint(t *testing.T) {
	for _, name := range []string{"one", "nested"} {
		m := newProblem(structures[name]).withMap(t)
		Near(t, name+": the distance of the precision of z from I", m.distanceFromWhite(m.atReference(), 0), 0, 1e-9)
	}
}

func TestTheEffectsOfOneTermAreStandardNormalAtAnyVariances(t *testing.T) {
	m := newProblem(structures["one"]).withMap(t)
	Near(t, "the distance of their precision from I", m.distanceFromWhite(m.elsewhere(rand.New(rand.NewPCG(4, 4))), numCoefficients), 0, 1e-9)
}

func TestTheOriginIsTakenToTheMean(t *testing.T) {
	for name, groupings := range structures {
		m := newProblem(groupings).withMap(t)
		values := make([]float64, len(m.mean))
		m.apply(values, make([]float64, len(m.mean)), m.atReference())
		Near(t, name+": the distance from the mean", floats.Distance(values, m.mean, 2), 0, 1e-9)
	}
}

// (M9d) must be −log p(b | Σ) − log det ∂(β, b)/∂z, up to a constant.
func TestThePotentialIsThePriorOfTheEffectsLessTheLogJacobian(t *testing.T) {
	for name, groupings := range structures {
		m, random := newProblem(groupings).withMap(t), rand.New(rand.NewPCG(5, 5))
		size := m.design.NumValues()
		var constants []float64
		for range 4 {
			at, values := m.elsewhere(random), make([]float64, size)
			logVolume, _ := mat.LogDet(m.jacobian(at))
			m.apply(values, normals(size, random), at)
			precision := m.priorPrecision(at.Lambdas).Slice(numCoefficients, size, numCoefficients, size)
			logDeterminant, _ := mat.LogDet(precision)
			b := mat.NewVecDense(size-numCoefficients, values[numCoefficients:])
			logPrior := (logDeterminant - mat.Inner(b, precision, b)) / 2
			constants = append(constants, m.transform.Potential()+logPrior+logVolume)
		}
		Near(t, name+": the range of the constant", floats.Max(constants)-floats.Min(constants), 0, 1e-8)
	}
}

func TestReverseMatchesFiniteDifferences(t *testing.T) {
	for name, groupings := range structures {
		m, random := newProblem(groupings).withMap(t), rand.New(rand.NewPCG(6, 6))
		size := m.design.NumValues()
		// The rest of Φ is a sum of the values, with random weights.
		at, z, weights := m.elsewhere(random), normals(size, random), normals(size, random)
		potential := func() float64 {
			m.apply(make([]float64, size), z, at)
			return m.transform.Potential() + floats.Dot(weights, m.transform.Values)
		}
		potential()
		byZ := make([]float64, size)
		m.transform.Reverse(byZ[:numCoefficients], byZ[numCoefficients:], slices.Clone(weights))
		check := func(what string, got float64, input *float64) {
			original := *input
			along := func(v float64) float64 {
				*input = v
				return potential()
			}
			want := fd.Derivative(along, original, &fd.Settings{Formula: fd.Central, Step: 1e-6})
			*input = original
			Near(t, name+": the derivative by "+what, got, want, 1e-6*(1+math.Abs(want)))
		}
		check("r", m.transform.ByVariances.Residual, &at.Residual)
		for i := range z {
			check("z", byZ[i], &z[i])
		}
		for k, lambda := range at.Lambdas {
			for a, row := range lambda {
				for c := range row {
					check("Λ", m.transform.ByVariances.Lambdas[k][a][c], &row[c])
				}
			}
		}
	}
}

func TestCrossProductsGiveTheSumOfSquaresOfTheRows(t *testing.T) {
	for name, groupings := range structures {
		m, random := newProblem(groupings).withMap(t), rand.New(rand.NewPCG(7, 7))
		size, weights, y := m.design.NumValues(), m.reference.WorkingWeights, normals(numRows, random)
		errorsAt := func(values []float64) []float64 {
			var eta mat.VecDense
			eta.MulVec(m.xAndZ, mat.NewVecDense(size, values))
			return floats.SubTo(make([]float64, numRows), eta.RawVector().Data, y)
		}
		products := m.design.CrossProducts(effects.Residuals{Centre: m.mean, Directions: m.directions, Weights: weights, Errors: errorsAt(m.mean)})
		values := make([]float64, size)
		m.apply(values, normals(size, random), m.elsewhere(random))
		half, gradient := products.NewSumOfSquares(m.transform).Evaluate()

		errors := errorsAt(values)
		weighted := floats.MulTo(make([]float64, numRows), weights, errors)
		Near(t, name+": half the sum of squares", half, floats.Dot(weighted, errors)/2, 1e-9)
		var byValues, byDelta mat.VecDense
		byValues.MulVec(m.xAndZ.T(), mat.NewVecDense(numRows, weighted))
		byDelta.MulVec(m.directions.T(), byValues.SliceVec(0, numCoefficients))
		want := slices.Concat(byDelta.RawVector().Data, byValues.RawVector().Data[numCoefficients:])
		Near(t, name+": the error of the gradient", floats.Distance(gradient, want, 2), 0, 1e-9)
	}
}
