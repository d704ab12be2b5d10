package effects

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A populationStage is that of the coefficients. Its values are distances along directions in which they are
// independent, with a precision of 1 at the frozen variances.
type populationStage struct {
	// dataShare is how much of each precision the data give. withinShare of that comes from within the levels, and has
	// only the rows' noise. shares say what that of the rest is made of.
	dataShare, withinShare []float64
	shares                 [][]float64
	// pull is how hard the data draw each value, against the prior.
	pull []float64
	// directions, as columns, are not packed.
	directions *mat.Dense
}

// eliminatePopulation takes the information that is left when every term is integrated out.
func (e *Elimination) eliminatePopulation(information *mat.Dense) error {
	n := e.starts[0]
	var prior mat.SymDense
	prior.SymOuterK(1, e.PriorRoot.T())
	e.blocks[0] = new(mat.Cholesky)
	if ok := e.blocks[0].Factorize(symmetric(n, func(i, j int) float64 { return information.At(i, j) + prior.At(i, j) })); !ok {
		return ErrSingular
	}
	var whitening mat.TriDense
	_ = whitening.InverseTri(e.Root()) // It complains only of a large condition number.

	// The directions keep apart those whose width hangs on different variances, the least certain above all.
	uncertain := mat.NewDense(n, n, nil)
	for k, term := range e.terms {
		for i := range n {
			strain := make([]float64, e.Size())
			e.addPrior(strain, k, e.moves.RawRowView(i))
			for j := range n {
				product := vec.Dot(e.Of(k, strain), e.Of(k, e.moves.RawRowView(j)))
				uncertain.Set(i, j, uncertain.At(i, j)+product/math.Sqrt(float64(term.Levels)))
			}
		}
	}
	var whitened mat.Dense
	whitened.Product(whitening.T(), uncertain, &whitening)
	vectors, err := eigenvectors(symmetric(n, whitened.At))
	if err != nil {
		return err
	}
	s := &e.top
	s.directions = new(mat.Dense)
	s.directions.Mul(&whitening, vectors)

	shares := e.newShares(-1, n)
	for i := range n {
		direction := s.directions.ColView(i)
		fromData := max(0, min(1-mat.Inner(direction, &prior, direction), 1))
		move := e.combineMoves(0, mat.Col(nil, i, s.directions))
		between := e.betweenShare(move, fromData)
		s.dataShare = append(s.dataShare, fromData)
		s.withinShare = append(s.withinShare, 1-between)
		shares.addMove(i, move, between*fromData, 1)
	}
	s.shares = shares.finish()
	return nil
}

// betweenShare estimates how much of the information on a move would be lost if the terms' variances grew without end.
// With them all multiplied by c, it fits A + B/(1 + κ(c − 1)) to the first two derivatives at c = 1.
func (e *Elimination) betweenShare(move []float64, information float64) float64 {
	// That B is too low where the levels differ in size. Erring high costs little if it is small, and nothing if it is most.
	const margin = 2
	strain := e.PriorGradient(move)
	first := vec.Dot(move, strain)
	second := first - vec.Dot(strain, e.solveAll(strain, 1))
	if share := margin * first * first / second / information; share > 0 && share < 1 {
		return share
	}
	return 1
}

// noise returns value i's, given that of the rows and that between the levels.
func (s *populationStage) noise(i int, rows, between float64) float64 {
	return 1 / (s.withinShare[i]/rows + (1-s.withinShare[i])/between)
}

// Root returns the upper triangular R such that RᵀR is the precision of the coefficients, with all effects integrated out.
func (e *Elimination) Root() mat.Triangular { return e.blocks[0].RawU() }

// at returns the mean and the sd of value i where its noise is so many times the frozen one.
func (s *populationStage) at(i int, noise float64) (mean, sd float64) {
	variance := 1 / (1 - s.dataShare[i] + s.dataShare[i]/noise)
	return variance * s.pull[i] * (1/noise - 1), math.Sqrt(variance)
}

// slopeByNoise returns the derivative by the noise of Φ, given that by value i, whose coordinate is u.
func (s *populationStage) slopeByNoise(i int, noise, u, byValue float64) float64 {
	mean, sd := s.at(i, noise)
	// The Jacobian adds −log sd to Φ.
	byLogVariance := byValue*(mean+sd*u/2) - 0.5
	byChange := sd * sd * (byValue*s.pull[i] - byLogVariance*s.dataShare[i])
	return -byChange / (noise * noise)
}
