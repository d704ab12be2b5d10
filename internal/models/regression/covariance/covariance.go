// Package covariance maps free coordinates to the covariance Σ of one level's effects, and gives its prior.
//
// The coordinates are one for each sd, and then one for each correlation. Both maps are chosen so that the posterior
// is near to normal in them, whether or not the data say much.
package covariance

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// A Model is the covariance of one grouping.
type Model struct {
	// SDs has one for each column that varies.
	SDs []SD
	// Blocks cover the columns in order. Effects in different blocks are independent.
	Blocks []Block
}

// A Block is a run of columns whose correlation matrix has an LKJ law.
type Block struct {
	Size  int
	Shape float64
}

// A Factor is the lower triangular L for which Σ = LLᵀ. Row a has its first a + 1 entries.
type Factor [][]float64

// NewFactor returns one of zeros.
func NewFactor(width int) Factor {
	l := make(Factor, width)
	for a := range l {
		l[a] = make([]float64, a+1)
	}
	return l
}

// Covariance returns an entry of Σ.
func (l Factor) Covariance(a, b int) (sum float64) {
	for k := range min(a, b) + 1 {
		sum += l[a][k] * l[b][k]
	}
	return sum
}

// Dim returns the number of coordinates, which is also that of sds and correlations.
func (m *Model) Dim() int {
	dim := len(m.SDs)
	for _, block := range m.Blocks {
		dim += pairsAmong(block.Size)
	}
	return dim
}

// A row is one of L. Its correlations are with the columns from first to just before it.
type row struct {
	index, first int
	block        Block
	// partials is where their coordinates begin.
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

// exponent returns α for the row's partial correlation z with its kth column. Under LKJ those are independent, each of
// density (1 − z²)^(α − 1).
func (r row) exponent(k int) float64 { return r.block.Shape + float64(r.block.Size-2-k)/2 }

// partial returns the partial correlation z of a coordinate, and 1 − z². A normal coordinate makes z uniform.
func partial(y float64) (z, rest float64) {
	tail := math.Erfc(math.Abs(y) / math.Sqrt2)
	return math.Copysign(1-tail, y), tail * (2 - tail)
}

// SetFactor sets L from the coordinates.
func (m *Model) SetFactor(l Factor, y []float64) {
	for index := range m.SDs {
		r := m.row(index)
		left := m.SDs[r.index].Value(y[r.index])
		for k := range r.index - r.first {
			z, rest := partial(y[r.partials+k])
			l[r.index][r.first+k] = left * z
			left *= math.Sqrt(rest)
		}
		l[r.index][r.index] = left
	}
}

// Potential returns the negative log prior of the coordinates, up to a constant.
func (m *Model) Potential(y []float64) (sum float64) {
	for index := range m.SDs {
		r := m.row(index)
		sum += m.SDs[r.index].potential(y[r.index])
		for k, coordinate := range y[r.partials:][:r.index-r.first] {
			_, rest := partial(coordinate)
			sum += coordinate*coordinate/2 - (r.exponent(k)-1)*math.Log(rest)
		}
	}
	return sum
}

// Gradient sets grad to that of Potential plus a function of L, whose derivatives by the entries of l are byFactor.
func (m *Model) Gradient(grad, y []float64, l, byFactor Factor) {
	for index := range m.SDs {
		r := m.row(index)
		entries, by := l[r.index][r.first:], byFactor[r.index][r.first:]
		last := len(entries) - 1
		// later is the derivative by a common factor of the entries after the kth, and squares the sum of theirs.
		later, squares := by[last]*entries[last], entries[last]*entries[last]
		for k := last - 1; k >= 0; k-- {
			coordinate := y[r.partials+k]
			z, rest := partial(coordinate)
			squares += entries[k] * entries[k]
			byPartial := by[k]*math.Sqrt(squares) + (2*(r.exponent(k)-1)-later)*z/rest
			grad[r.partials+k] = coordinate + byPartial*2*normalDensity(coordinate)
			later += by[k] * entries[k]
		}
		grad[r.index] = m.SDs[r.index].slope(y[r.index], later)
	}
}

// Pairs yields the two columns of each correlation, the lesser first.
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
		sd.Law.Code(c)
		c.Float(&sd.knee, &sd.bend)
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
