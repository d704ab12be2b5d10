package effects

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// eliminateDense finds the units, the information A and the weights ω of a dense term k, and then integrates the term out.
// information is the A of (M12) for the coefficients and the dense effects, with all terms after k integrated out.
// Both it and the regressions are updated for the values before the term.
func (e *Elimination) eliminateDense(k int, information *mat.Dense) error {
	first, end, levels := e.starts[k], e.starts[k+1], e.terms[k].Levels
	ofTerm := information.Slice(first, end, first, end).(*mat.Dense)
	if err := e.chooseUnits(k, ofTerm); err != nil {
		return err
	}
	s := &e.stages[k]
	weights := e.newComponentWeights(k, levels)
	for c := range s.width() {
		for unit := range levels {
			m := e.combineRegressions(first+c*levels, s.levelsOfUnit(unit))
			weights.addUnit(unit, m, s.information[c][c][unit], s.width())
		}
	}
	s.weights = weights.finish()

	precision := symmetric(end-first, func(i, j int) float64 {
		if i%levels != j%levels {
			return ofTerm.At(i, j)
		}
		return ofTerm.At(i, j) + e.precisions[k].At(i/levels, j/levels)
	})
	marginal := new(mat.Cholesky)
	if ok := marginal.Factorize(precision); !ok {
		return ErrSingular
	}
	e.marginals[firstDenseMarginal+k] = marginal

	// With B the information between the term and the earlier values, their information loses Bᵀ·precision⁻¹·B (a Schur
	// complement), and the term's regression coefficients on them are −precision⁻¹·B.
	between := information.Slice(first, end, 0, first)
	var solved, lost mat.Dense
	_ = marginal.SolveTo(&solved, between) // It complains only of a large condition number.
	lost.Mul(between.T(), &solved)
	earlier := information.Slice(0, first, 0, first).(*mat.Dense)
	earlier.Sub(earlier, &lost)
	for i := range first {
		vec.Axpy(e.regressions.RawRowView(i), -1, e.combineRegressions(first, mat.Col(nil, i, &solved)))
	}
	return nil
}

// chooseUnits decides whether to rotate the levels of term k, given the information about all its effects, and sets each unit's A.
//
// The map takes the units as independent. The prior is the same under any rotation of the levels, so they are rotated to
// the eigenvectors of their information if that leaves less dependence. One unit is then close to the mean of the
// levels, about which the data say little, since a crossed term can take it over.
func (e *Elimination) chooseUnits(k int, information *mat.Dense) error {
	// leastGain, in the logarithm of a determinant, is where the dependence starts to cost more than the rotation.
	const leastGain = 0.2
	s, levels, width := &e.stages[k], e.terms[k].Levels, len(e.terms[k].Columns)
	// One rotation serves all the columns, so their information is summed, each in the units of its own sd.
	vectors, err := eigenvectors(symmetric(levels, func(i, j int) (sum float64) {
		for c := range width {
			sum += e.Lambdas[k].Covariance(c, c) * information.At(c*levels+i, c*levels+j)
		}
		return sum
	}))
	if err != nil {
		return err
	}
	plain, rotated := newLevelMatrix(width, width, levels), newLevelMatrix(width, width, levels)
	for a := range width {
		for b := range width {
			block := information.Slice(a*levels, (a+1)*levels, b*levels, (b+1)*levels)
			var rotatedBlock mat.Dense
			rotatedBlock.Product(vectors.T(), block, vectors)
			for j := range levels {
				plain[a][b][j], rotated[a][b][j] = block.At(j, j), rotatedBlock.At(j, j)
			}
		}
	}
	// By Fischer's inequality, the product of the units' determinants is at least the determinant of the whole, and
	// equals it only if they are independent. So the lesser product is the better.
	logDeterminant := func(m levelMatrix) (sum float64) {
		for _, pivot := range m.plus(e.precisions[k]).invert() {
			sum += math.Log(pivot)
		}
		return sum
	}
	s.information = plain
	if logDeterminant(rotated) < logDeterminant(plain)-leastGain {
		s.information = rotated
		for unit := range levels {
			s.rotation = append(s.rotation, mat.Col(nil, unit, vectors))
		}
	}
	for c := range width {
		for j, v := range s.information[c][c] {
			s.information[c][c][j] = max(v, 0) // Rounding may have made it negative.
		}
	}
	return nil
}

// symmetric returns the n × n symmetric matrix that has the given upper triangle.
func symmetric(n int, entry func(i, j int) float64) *mat.SymDense {
	m := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			m.SetSym(i, j, entry(i, j))
		}
	}
	return m
}

// eigenvectors returns the orthonormal eigenvectors of m, as columns.
func eigenvectors(m *mat.SymDense) (*mat.Dense, error) {
	var eigen mat.EigenSym
	if !vec.Finite(mat.Sum(m)) || !eigen.Factorize(m, true) {
		return nil, ErrSingular
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return &vectors, nil
}
