package effects

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A coefficientStage holds the constants of (M6), which gives the distance δᵢ of the coefficients along each direction.
// At the reference point the δᵢ are independent, with a precision of 1.
type coefficientStage struct {
	// dataShare holds d, the share of each precision that the data give.
	dataShare []float64
	// withinShare holds t, the share of the data's information that comes from within the levels, and so depends on r alone.
	withinShare []float64
	// weights holds, for each variance component, the ω of (M5) for the rest of each direction's information.
	weights [][]float64
	// priorSlope holds g, the slope of the prior's potential at δ = 0. Since δ = 0 is the mode, the likelihood's slope is −g.
	priorSlope []float64
}

// varianceRatio returns the ρ̃ of direction i, given r and the direction's ρ.
func (s *coefficientStage) varianceRatio(i int, residual, between float64) float64 {
	return 1 / (s.withinShare[i]/residual + (1-s.withinShare[i])/between)
}

// meanAndSD returns the mean and the sd sdᵢ of δᵢ at the variance ratio ρ̃. They are those of the potential
//
//	(d·δ²/2 − g·δ)/ρ̃ + (1 − d)·δ²/2 + g·δ,
//
// whose first part is the likelihood's, and the rest the prior's.
func (s *coefficientStage) meanAndSD(i int, ratio float64) (mean, sd float64) {
	variance := 1 / (1 - s.dataShare[i] + s.dataShare[i]/ratio)
	return variance * s.priorSlope[i] * (1/ratio - 1), math.Sqrt(variance)
}

// byRatio returns ∂Φ/∂ρ̃ for direction i, whose coordinate is z, given ∂Φ/∂δᵢ.
func (s *coefficientStage) byRatio(i int, ratio, z, byDelta float64) float64 {
	mean, sd := s.meanAndSD(i, ratio)
	// The 0.5 is from the Jacobian's −log sdᵢ in (M9d).
	byLogVariance := byDelta*(mean+sd*z/2) - 0.5
	byReciprocal := sd * sd * (byDelta*s.priorSlope[i] - byLogVariance*s.dataShare[i])
	return -byReciprocal / (ratio * ratio)
}

// findDirections finds the D, d and t of (M15), and ω, given the information about the coefficients with every term integrated out.
func (e *Elimination) findDirections(information *mat.Dense) error {
	n := e.numCoefficients()
	var prior mat.SymDense
	prior.SymOuterK(1, e.PriorRoot.T())
	marginal := new(mat.Cholesky)
	if ok := marginal.Factorize(symmetric(n, func(i, j int) float64 { return information.At(i, j) + prior.At(i, j) })); !ok {
		return ErrSingular
	}
	e.marginals[coefficientMarginal] = marginal
	var whitening mat.TriDense
	_ = whitening.InverseTri(e.Root()) // It complains only of a large condition number.

	// Any rotation of the whitened coefficients leaves them independent at the reference point.
	// The rotation V to the eigenvectors of their sensitivity keeps them most nearly so as the variances change.
	var whitened mat.Dense
	whitened.Product(whitening.T(), e.sensitivityToVariances(), &whitening)
	vectors, err := eigenvectors(symmetric(n, whitened.At))
	if err != nil {
		return err
	}
	e.directions = new(mat.Dense)
	e.directions.Mul(&whitening, vectors)

	s, weights := &e.coefficients, e.newComponentWeights(beforeAllTerms, n)
	for i := range n {
		direction := e.directions.ColView(i)
		dataShare := max(0, min(1-mat.Inner(direction, &prior, direction), 1))
		m := e.combineRegressions(0, mat.Col(nil, i, e.directions))
		between := e.betweenShare(m, dataShare)
		s.dataShare = append(s.dataShare, dataShare)
		s.withinShare = append(s.withinShare, 1-between)
		weights.addUnit(i, m, between*dataShare, 1)
	}
	s.weights = weights.finish()
	return nil
}

// sensitivityToVariances returns Σₖ mᵢᵀΠₖmⱼ/√Jₖ for each pair of coefficients. mᵢᵀΠₖmⱼ is the information that they lose for
// each unit by which the logarithm of term k's covariance grows, and 1/√Jₖ is about how uncertain that logarithm is.
func (e *Elimination) sensitivityToVariances() *mat.Dense {
	n := e.numCoefficients()
	sensitivity := mat.NewDense(n, n, nil)
	for k, term := range e.terms {
		for i := range n {
			precisionTimesM := make([]float64, e.NumValues())
			e.addPrecisionTimes(precisionTimesM, k, e.regressions.RawRowView(i))
			for j := range n {
				lost := vec.Dot(e.ofTerm(k, precisionTimesM), e.ofTerm(k, e.regressions.RawRowView(j)))
				sensitivity.Set(i, j, sensitivity.At(i, j)+lost/math.Sqrt(float64(term.Levels)))
			}
		}
	}
	return sensitivity
}

// betweenShare returns the 1 − t of (M15): the share of a direction's information that would be lost if every covariance
// grew without end. m holds the direction's regression coefficients.
func (e *Elimination) betweenShare(m []float64, information float64) float64 {
	// (M15) gives too low an A_between where the levels differ in size. Erring high costs little if the share is small,
	// and nothing if it is most of the information.
	const margin = 2
	precisionTimesM := e.PrecisionTimes(m)
	// With every covariance multiplied by λ, the information has the derivatives −first and 2·second at λ = 1.
	first := vec.Dot(m, precisionTimesM)
	second := first - vec.Dot(precisionTimesM, e.solveFrom(firstDenseMarginal, precisionTimesM))
	if share := margin * first * first / second / information; share > 0 && share < 1 {
		return share
	}
	return 1
}

// Root returns the upper triangular R for which RᵀR is the precision of the coefficients, with all effects integrated out.
// It is the R_X of (M15).
func (e *Elimination) Root() mat.Triangular { return e.marginals[coefficientMarginal].RawU() }
