package effects

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// ErrSingular says that the posterior's precision is singular, to rounding.
var ErrSingular = errors.New("the data are too nearly exact to compute with")

// Frozen is what an elimination takes as fixed.
type Frozen struct {
	// Information is each row's about its predictor.
	Information []float64
	// Factors are those of each term's covariance.
	Factors []covariance.Factor
	// PriorRoot is R such that RᵀR is the prior's precision for the coefficients.
	PriorRoot mat.Matrix
}

// An Elimination is the normal posterior of the values, integrated term by term from the finest.
type Elimination struct {
	*Design
	Frozen
	// precisions are the inverses of the terms' covariances.
	precisions []*mat.SymDense
	stages     []stage
	// inverses are those of each level's precision, for the sparse terms.
	inverses []levelMatrix
	// moves has a row for each coefficient and each dense effect: how all the later values follow a change of 1 in it.
	moves *mat.Dense
	// blocks are the precisions of the coefficients and of each dense term, with all later values integrated out.
	blocks      []*mat.Cholesky
	top         populationStage
	scratchRows []float64
}

// Eliminate integrates out one term after another.
func (d *Design) Eliminate(frozen Frozen) (*Elimination, error) {
	e := &Elimination{
		Design:      d,
		Frozen:      frozen,
		stages:      make([]stage, len(d.terms)),
		inverses:    make([]levelMatrix, len(d.terms)),
		blocks:      make([]*mat.Cholesky, 1+d.dense),
		scratchRows: make([]float64, d.rows()),
	}
	for _, l := range frozen.Factors {
		precision, err := precisionOf(l)
		if err != nil {
			return nil, err
		}
		e.precisions = append(e.precisions, precision)
	}
	sparse := e.sparseTerms()
	for _, k := range slices.Backward(sparse) {
		e.eliminateSparse(k)
	}
	information := e.findMoves()
	for _, k := range sparse {
		e.setFollowing(k)
	}
	for k := d.dense - 1; k >= 0; k-- {
		if err := e.eliminateDense(k, information); err != nil {
			return nil, err
		}
		e.setFollowing(k)
	}
	return e, e.eliminatePopulation(information)
}

func precisionOf(l covariance.Factor) (*mat.SymDense, error) {
	factor := mat.NewTriDense(len(l), mat.Lower, nil)
	for a, row := range l {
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

func (d *Design) sparseTerms() (terms []int) {
	for k := d.dense; k < len(d.terms); k++ {
		terms = append(terms, k)
	}
	return terms
}

// addPrior adds the prior's precision for term k, times its part of x, to dst.
func (e *Elimination) addPrior(dst []float64, k int, x []float64) {
	for a := range e.terms[k].Columns {
		for b := range e.terms[k].Columns {
			vec.Axpy(e.column(k, a, dst), e.precisions[k].At(a, b), e.column(k, b, x))
		}
	}
}

// PriorGradient returns that of the effects' prior potential, which is half its product with the values.
func (e *Elimination) PriorGradient(values []float64) []float64 {
	gradient := make([]float64, len(values))
	for k := range e.terms {
		e.addPrior(gradient, k, values)
	}
	return gradient
}

// findMoves sets the moves as the sparse terms alone follow them. It returns the information about them.
func (e *Elimination) findMoves() *mat.Dense {
	count, sparse := e.starts[e.dense], e.sparseTerms()
	e.moves = mat.NewDense(count, e.Size(), nil)
	images := mat.NewDense(count, e.Size(), nil)
	for i := range count {
		move := e.moves.RawRowView(i)
		move[i] = 1
		rows := e.settle(move, sparse)
		vec.Mul(rows, rows, e.Information)
		images.SetRow(i, e.Gradient(rows))
		for _, k := range sparse {
			e.addPrior(images.RawRowView(i), k, move)
		}
	}
	information := mat.NewDense(count, count, nil)
	for i := range count {
		for j := range i + 1 {
			product := vec.Dot(e.moves.RawRowView(i), images.RawRowView(j))
			information.Set(i, j, product)
			information.Set(j, i, product)
		}
	}
	return information
}

// pull returns the linear term under which stage k would have its part of the values as its mean, given their parents.
func (e *Elimination) pull(k int, values []float64) []float64 {
	s := &e.stages[k]
	own := s.toUnits(e.Of(k, values))
	pull := make([]float64, len(own))
	s.information.addTimes(pull, own)
	for a := range s.width() {
		for b := range s.width() {
			vec.Axpy(s.column(a, pull), e.precisions[k].At(a, b), s.column(b, own))
		}
	}
	for _, l := range s.links {
		l.addDown(pull, 1, e.Of(l.term, values))
	}
	return pull
}

// setFollowing couples stage k to the dense values before it, so that it follows their present moves.
func (e *Elimination) setFollowing(k int) {
	for i := range e.starts[min(k, e.dense)] {
		e.stages[k].following = append(e.stages[k].following, e.pull(k, e.moves.RawRowView(i)))
	}
}

// Step returns Newton's step for the values, given the gradient of the potential.
func (e *Elimination) Step(gradient []float64) []float64 {
	step := e.solveAll(gradient, 0)
	floats.Scale(-1, step)
	return step
}

// solveAll is solve for the sparse terms and the blocks from the given one on.
func (e *Elimination) solveAll(rhs []float64, firstBlock int) []float64 {
	x := e.solve(e.sparseTerms(), rhs)
	for b := firstBlock; b < len(e.blocks); b++ {
		slopes := mat.NewVecDense(e.blocks[b].SymmetricDim(), nil)
		first := e.starts[b] - slopes.Len()
		for i := range slopes.Len() {
			slopes.SetVec(i, vec.Dot(e.moves.RawRowView(first+i), rhs))
		}
		var lengths mat.VecDense
		_ = e.blocks[b].SolveVecTo(&lengths, slopes) // It complains only of a large condition number.
		vec.Axpy(x, 1, e.combineMoves(first, lengths.RawVector().Data))
	}
	return x
}

// Noise returns the sd with which the data measure a typical level's effect in one column of term k, or +Inf.
func (e *Elimination) Noise(k, column int) float64 { return e.stages[k].noise(column) }

// Map returns the map whose origin has the effects of centre. Its first values are distances from the present coefficients,
// along the directions that it also returns, as columns. priorGradient is that of the coefficients' prior there.
func (e *Elimination) Map(centre, priorGradient []float64) (m *Map, directions *mat.Dense) {
	coefficients := e.starts[0]
	m = &Map{population: e.top, stages: slices.Clone(e.stages)}
	directions = e.top.directions
	pull := make([]float64, coefficients)
	for i := range pull {
		pull[i] = vec.Dot(mat.Col(nil, i, directions), priorGradient)
	}
	m.population.pull = pull
	for k := range m.stages {
		s := &m.stages[k]
		s.constant = e.pull(k, centre)
		for i := coefficients; i < len(s.following); i++ {
			vec.Axpy(s.constant, -centre[i], s.following[i])
		}
		turned := make([][]float64, coefficients)
		for i := range turned {
			turned[i] = make([]float64, len(s.constant))
			for j := range turned {
				vec.Axpy(turned[i], directions.At(j, i), s.following[j])
			}
		}
		s.following = append(turned, s.following[coefficients:]...)
	}
	return m, directions
}
