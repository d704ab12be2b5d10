package effects

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/predictor"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Design is the matrix [X Z] that takes the values v to the linear predictor, with what is known of how its terms nest.
type Design struct {
	// columns has X and Z, and no offset.
	columns predictor.Design
	terms   predictor.Terms
	// starts holds the index in v of each term's first effect, and then the length of v.
	starts []int
	// parents[k][e] holds, for each level of term k, the level of the coarser term e that it lies in. It is nil if the terms cross.
	parents [][][]int32
	// numDense is the number of dense terms, which come first. Each of their effects is coupled to every later value.
	numDense int
}

// NewDesign takes the columns of X, and terms in rising order of their numbers of levels.
func NewDesign(x [][]float64, terms predictor.Terms) *Design {
	d := &Design{columns: predictor.Design{X: x, Z: terms}, terms: terms, starts: []int{len(x)}}
	for k := range terms {
		d.starts = append(d.starts, d.starts[k]+terms[k].NumEffects())
		d.parents = append(d.parents, make([][]int32, k))
		for e := range k {
			d.parents[k][e] = parentsOf(&terms[k], &terms[e])
		}
	}
	for k := range terms {
		if d.crossesFiner(k) && d.mayBeDense(k) {
			d.numDense = k + 1
		}
	}
	return d
}

// NumValues returns the length of v.
func (d *Design) NumValues() int { return d.starts[len(d.terms)] }

func (d *Design) numCoefficients() int { return d.starts[0] }

func (d *Design) numRows() int { return len(d.columns.X[0]) }

// ofTerm returns the entries for term k of a vector that is laid out like v.
func (d *Design) ofTerm(k int, values []float64) []float64 { return values[d.starts[k]:d.starts[k+1]] }

// ofColumn returns the entries for column c of term k, of a vector that is laid out like v.
func (d *Design) ofColumn(k, c int, values []float64) []float64 {
	levels := d.terms[k].Levels
	return d.ofTerm(k, values)[c*levels:][:levels]
}

// widths returns the number of columns of each term.
func (d *Design) widths() (widths []int) {
	for _, term := range d.terms {
		widths = append(widths, len(term.Columns))
	}
	return widths
}

// sparseTerms returns the numbers of the terms that are not dense.
func (d *Design) sparseTerms() (terms []int) {
	for k := d.numDense; k < len(d.terms); k++ {
		terms = append(terms, k)
	}
	return terms
}

// crossesFiner reports whether some finer term is not nested in term k.
func (d *Design) crossesFiner(k int) bool {
	return slices.ContainsFunc(d.parents[k+1:], func(parents [][]int32) bool { return parents[k] == nil })
}

// mayBeDense reports whether coupling every value to the effects of the terms up to k costs no more than the rows do.
func (d *Design) mayBeDense(k int) bool {
	const (
		// mostEffects bounds the solves and the eigenproblem, and fits one block of the vector path.
		mostEffects = 256
		// A row costs as much as productsPerRow multiplications in a matrix product. freeProducts take a few microseconds.
		productsPerRow, freeProducts = 8, 1 << 15
	)
	effects := d.starts[k+1] - d.numCoefficients()
	return effects <= mostEffects && effects*d.NumValues() <= max(freeProducts, productsPerRow*d.numRows())
}

// parentsOf returns, for each level of fine, the level of coarse that has most of its rows. It returns nil if the two terms cross.
func parentsOf(fine, coarse *predictor.Term) []int32 {
	// leastNested is the share of the rows that must be in their level's parent. A few strays, such as pupils who changed school, do no harm.
	const leastNested = 0.75
	// This is Boyer and Moore's majority vote.
	parents, leads := make([]int32, fine.Levels), make([]int, fine.Levels)
	for row, level := range fine.Level {
		if leads[level] == 0 {
			parents[level] = coarse.Level[row]
		}
		if parents[level] == coarse.Level[row] {
			leads[level]++
		} else {
			leads[level]--
		}
	}
	nested := 0
	for row, level := range fine.Level {
		if parents[level] == coarse.Level[row] {
			nested++
		}
	}
	if float64(nested) < leastNested*float64(len(fine.Level)) {
		return nil
	}
	return parents
}

// Times returns [X Z]·v, which is what the values add to each row's linear predictor.
func (d *Design) Times(values []float64) []float64 {
	rows := make([]float64, d.numRows())
	d.columns.Add(rows, values, values[d.numCoefficients():])
	return rows
}

// TransposedTimes returns [X Z]ᵀ·rows. It turns derivatives by the linear predictors into derivatives by the values.
func (d *Design) TransposedTimes(rows []float64) []float64 {
	sums := make([]float64, d.NumValues())
	for j, column := range d.columns.X {
		sums[j] = vec.Dot(rows, column)
	}
	d.terms.AddTransposed(sums[d.numCoefficients():], rows)
	return sums
}
