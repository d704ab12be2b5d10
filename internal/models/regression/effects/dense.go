package effects

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// eliminateDense makes the stage of a term with few levels, and integrates it out of the information and the moves.
func (e *Elimination) eliminateDense(k int, information *mat.Dense) error {
	first, end, levels := e.starts[k], e.starts[k+1], e.terms[k].Levels
	own := information.Slice(first, end, first, end)
	if err := e.chooseUnits(k, own); err != nil {
		return err
	}
	s := &e.stages[k]
	shares := e.newShares(k, levels)
	for c := range s.width() {
		for unit := range levels {
			shares.addMove(unit, e.combineMoves(first+c*levels, s.unit(unit)), s.information[c][c][unit], s.width())
		}
	}
	s.shares = shares.finish()

	precision := symmetric(end-first, func(i, j int) float64 {
		if i%levels != j%levels {
			return own.At(i, j)
		}
		return own.At(i, j) + e.precisions[k].At(i/levels, j/levels)
	})
	e.blocks[1+k] = new(mat.Cholesky)
	if ok := e.blocks[1+k].Factorize(precision); !ok {
		return ErrSingular
	}
	coupling := information.Slice(first, end, 0, first)
	var response, lost mat.Dense
	_ = e.blocks[1+k].SolveTo(&response, coupling) // It complains only of a large condition number.
	lost.Mul(coupling.T(), &response)
	earlier := information.Slice(0, first, 0, first).(*mat.Dense)
	earlier.Sub(earlier, &lost)
	for i := range first {
		vec.Axpy(e.moves.RawRowView(i), -1, e.combineMoves(first, mat.Col(nil, i, &response)))
	}
	return nil
}

// combineMoves returns a weighted sum of the moves from first on.
func (e *Elimination) combineMoves(first int, weights []float64) []float64 {
	sum := make([]float64, e.Size())
	for i, weight := range weights {
		if weight != 0 {
			vec.Axpy(sum, weight, e.moves.RawRowView(first+i))
		}
	}
	return sum
}

func symmetric(n int, entry func(i, j int) float64) *mat.SymDense {
	m := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			m.SetSym(i, j, entry(i, j))
		}
	}
	return m
}

// eigenvectors returns them as columns.
func eigenvectors(m *mat.SymDense) (*mat.Dense, error) {
	var eigen mat.EigenSym
	if !vec.Finite(mat.Sum(m)) || !eigen.Factorize(m, true) {
		return nil, ErrSingular
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return &vectors, nil
}

// chooseUnits sets the stage's information. The prior is the same for any rotation of the levels, so it rotates them
// if that leaves less dependence. Then one unit is, say, the mean of the levels, which a crossed term can take over.
func (e *Elimination) chooseUnits(k int, own mat.Matrix) error {
	// leastGain, in the logarithm of a volume, is where the dependence starts to cost more than the rotation.
	const leastGain = 0.2
	s, levels, width := &e.stages[k], e.terms[k].Levels, len(e.terms[k].Columns)
	vectors, err := eigenvectors(symmetric(levels, func(i, j int) (sum float64) {
		for c := range width {
			sum += e.Factors[k].Covariance(c, c) * own.At(c*levels+i, c*levels+j)
		}
		return sum
	}))
	if err != nil {
		return err
	}
	plain, rotated := newLevelMatrix(width, width, levels), newLevelMatrix(width, width, levels)
	for a := range width {
		for b := range width {
			block := own.(*mat.Dense).Slice(a*levels, (a+1)*levels, b*levels, (b+1)*levels)
			var turned mat.Dense
			turned.Product(vectors.T(), block, vectors)
			for j := range levels {
				plain[a][b][j], rotated[a][b][j] = block.At(j, j), turned.At(j, j)
			}
		}
	}
	// By Fischer's inequality, the lesser determinant is nearer to that of the whole.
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
			s.information[c][c][j] = max(v, 0) // against rounding
		}
	}
	return nil
}
