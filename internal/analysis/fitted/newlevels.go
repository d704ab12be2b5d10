package fitted

import (
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// drawNewLevel draws the effects of a level that the fit did not have from their prior (M1): b = Λu, with a standard normal
// u for each draw. The random numbers depend on the run's seed and the level's label, and not on the other rows.
func (l *loader) drawNewLevel(at level) {
	g := &l.groups[at.group]
	random := rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%d %q %q", l.Run.Plan.Seed, g.Name, g.Levels[at.index]))))
	u := make([][]float64, len(g.Columns))
	for a, row := range g.lambda {
		u[a] = l.newColumn()
		for s := range u[a] {
			u[a][s] = random.NormFloat64()
		}
		effect := l.newColumn()
		clear(effect)
		for c, entry := range row {
			for s, v := range entry {
				effect[s] += v * u[c][s]
			}
		}
		l.columns[g.effect(a, at.index)] = effect
	}
	l.spare = append(l.spare, u...)
}

// factorDraws holds the draws of a lower triangular Λ, as Λ[a][c][draw] for c ≤ a. An entry is nil where the two columns are independent.
type factorDraws [][][]float64

// lambdaOf returns the Cholesky factor of a grouping's covariance, which it computes from the draws of the sds and correlations.
func (l *loader) lambdaOf(g *boundGroup) factorDraws {
	var lambda factorDraws
	correlations := g.correlations
	for _, size := range g.Blocks {
		first := len(lambda)
		for a := first; a < first+size; a++ {
			lambda = append(lambda, make([][]float64, a+1))
			for c := first; c <= a; c++ {
				covariance := make([]float64, l.Draws)
				vec.Mul(covariance, l.columns[g.sds[a]], l.columns[g.sds[c]])
				if c < a {
					vec.Mul(covariance, covariance, l.columns[correlations[0]])
					correlations = correlations[1:]
				}
				lambda[a][c] = choleskyEntry(covariance, lambda[a][first:c], lambda[c][first:])
			}
		}
	}
	return lambda
}

// choleskyEntry turns the draws of Σ[a,c] into those of Λ[a,c] = (Σ[a,c] − Σₖ Λ[a,k]·Λ[c,k])/Λ[c,c], in place.
// rowA holds the entries of row a before column c, and rowC holds all of row c.
func choleskyEntry(covariance []float64, rowA, rowC [][]float64) []float64 {
	pivot := rowC[len(rowA)] // That is nil if a = c, since it is the entry being computed.
	for s := range covariance {
		for k := range rowA {
			covariance[s] -= rowA[k][s] * rowC[k][s]
		}
		switch {
		case pivot == nil:
			covariance[s] = math.Sqrt(max(covariance[s], 0))
		case pivot[s] > 0:
			covariance[s] /= pivot[s]
		}
	}
	return covariance
}
