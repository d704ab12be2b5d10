// Package covariance maps unconstrained coordinates ξ to the covariance Σ = ΛΛᵀ of one level's group-level effects, and
// gives their prior. It is step 2 of "Multilevel models" in docs/methods.md: equations (M3), (M4), (M9b) and (M9c).
//
// ξ has one coordinate for each sd, and then one for each partial correlation. Both maps are chosen so that the
// posterior of ξ is near to normal, whether or not the data say much.
package covariance

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Model is the covariance of one grouping's effects, with its prior.
type Model struct {
	// SDs has an entry for each column whose coefficient varies by level.
	SDs []SD
	// Blocks cover the columns in order. Effects in different blocks are independent.
	Blocks []Block
}

// A Block is a run of columns whose correlation matrix has the prior lkj(Shape).
type Block struct {
	Size  int
	Shape float64
}

// A Factor is the lower triangular Λ for which Σ = ΛΛᵀ. Row a holds its first a + 1 entries.
type Factor [][]float64

// NewFactor returns a factor of zeros, for the given number of columns.
func NewFactor(width int) Factor {
	lambda := make(Factor, width)
	for a := range lambda {
		lambda[a] = make([]float64, a+1)
	}
	return lambda
}

// Covariance returns Σ[a,b].
func (lambda Factor) Covariance(a, b int) (sum float64) {
	for k := range min(a, b) + 1 {
		sum += lambda[a][k] * lambda[b][k]
	}
	return sum
}

// SD returns the sd of the effects in column a.
func (lambda Factor) SD(a int) float64 { return math.Sqrt(vec.Dot(lambda[a], lambda[a])) }

// Correlation returns the correlation between the effects in columns a and b.
func (lambda Factor) Correlation(a, b int) float64 {
	return lambda.Covariance(a, b) / (lambda.SD(a) * lambda.SD(b))
}

// Dim returns the length of ξ, which is also the number of sds and correlations.
func (m *Model) Dim() int {
	dim := len(m.SDs)
	for _, block := range m.Blocks {
		dim += pairsAmong(block.Size)
	}
	return dim
}

// A row locates one row of Λ. Its column, index, is correlated with the columns from first to index − 1.
type row struct {
	index, first int
	block        Block
	// partials is the index in ξ of the first of the row's partial correlations.
	partials int
}

func (m *Model) row(index int) row {
	r := row{index: index, partials: len(m.SDs)}
	for _, r.block = range m.Blocks {
		if index < r.first+r.block.Size {
			break
		}
		r.first += r.block.Size
		r.partials += pairsAmong(r.block.Size)
	}
	r.partials += pairsAmong(index - r.first)
	return r
}

func pairsAmong(columns int) int { return columns * (columns - 1) / 2 }

// exponent returns the ε of (M9c) for the row's partial correlation p with column c of its block.
// Under the LKJ prior the partial correlations are independent, each with a density proportional to (1 − p²)^(ε − 1).
func (r row) exponent(c int) float64 { return r.block.Shape + float64(r.block.Size-2-c)/2 }

// partialCorrelation returns p = 2Ψ(ξ) − 1, and 1 − p² without cancellation. If ξ is standard normal, p is uniform.
func partialCorrelation(xi float64) (p, unexplained float64) {
	tail := math.Erfc(math.Abs(xi) / math.Sqrt2)
	return math.Copysign(1-tail, xi), tail * (2 - tail)
}

// SetFactor sets Λ from ξ, by (M3) and (M4). It leaves the entries between blocks as they are, which must be 0.
func (m *Model) SetFactor(lambda Factor, xi []float64) {
	for index := range m.SDs {
		r := m.row(index)
		// residualSD is the sd of this column's effect, given the effects of the columns before c.
		residualSD := m.SDs[r.index].Value(xi[r.index])
		for c := range r.index - r.first {
			p, unexplained := partialCorrelation(xi[r.partials+c])
			lambda[r.index][r.first+c] = residualSD * p
			residualSD *= math.Sqrt(unexplained)
		}
		lambda[r.index][r.index] = residualSD
	}
}

// Potential returns the negative log prior density of ξ, up to a constant: (M9b) plus (M9c).
func (m *Model) Potential(xi []float64) (sum float64) {
	for index := range m.SDs {
		r := m.row(index)
		sum += m.SDs[r.index].potential(xi[r.index])
		for c, coordinate := range xi[r.partials:][:r.index-r.first] {
			_, unexplained := partialCorrelation(coordinate)
			sum += coordinate*coordinate/2 - (r.exponent(c)-1)*math.Log(unexplained)
		}
	}
	return sum
}

// Gradient sets byXi to the gradient by ξ of Potential plus some function of Λ.
// byLambda holds the derivatives of that function by the entries of lambda, which SetFactor has set from xi.
func (m *Model) Gradient(byXi, xi []float64, lambda, byLambda Factor) {
	for index := range m.SDs {
		r := m.row(index)
		entries, byEntry := lambda[r.index][r.first:], byLambda[r.index][r.first:]
		last := len(entries) - 1
		// In (M4), p[c] multiplies entry c by p, and every later entry by √(1 − p²). byLogLater is the derivative by
		// the logarithm of a common factor of those later entries. residualVariance is the square of the factor of p in entry c.
		byLogLater, residualVariance := byEntry[last]*entries[last], entries[last]*entries[last]
		for c := last - 1; c >= 0; c-- {
			coordinate := xi[r.partials+c]
			p, unexplained := partialCorrelation(coordinate)
			residualVariance += entries[c] * entries[c]
			byP := byEntry[c]*math.Sqrt(residualVariance) + (2*(r.exponent(c)-1)-byLogLater)*p/unexplained
			byXi[r.partials+c] = coordinate + byP*2*normalDensity(coordinate)
			byLogLater += byEntry[c] * entries[c]
		}
		// τ is a common factor of the whole row.
		byXi[r.index] = m.SDs[r.index].slope(xi[r.index], byLogLater)
	}
}

// Pairs yields the two columns of each correlation, the lesser first, in the order of ξ.
func (m *Model) Pairs(yield func(a, b int) bool) {
	for index := range m.SDs {
		r := m.row(index)
		for a := r.first; a < r.index; a++ {
			if !yield(a, r.index) {
				return
			}
		}
	}
}

// Code lists the model's fields. Stores hold this encoding.
func (m *Model) Code(c *codec.Coder) {
	codec.List(c, &m.SDs, func(c *codec.Coder, sd *SD) {
		sd.Prior.Code(c)
		c.Float(&sd.knee, &sd.rate)
	})
	width := 0
	codec.List(c, &m.Blocks, func(c *codec.Coder, b *Block) {
		c.Count(&b.Size)
		c.Float(&b.Shape)
		c.Require(b.Size >= 1 && b.Size <= len(m.SDs))
		width += b.Size
	})
	c.Require(width == len(m.SDs) && width > 0)
}
