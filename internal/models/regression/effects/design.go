// Package effects chooses the coordinates in which a multilevel model's coefficients and group-level effects are sampled.
//
// Were every row normal, the posterior of those values, given the variances, would be normal too. A [Map] takes
// independent standard normal coordinates to that law. It is triangular: first come the coefficients, then the effects of
// each term from the coarsest to the finest, each given those before and with those after integrated out.
//
// Any such map leaves the draws exact, so it is free to approximate. The rows are linearised once, and so are the
// integrals, at typical variances. A stage then follows its own term's covariance exactly, and the other variances
// through one factor on each level's noise. [Eliminate] does the algebra at the coordinator, and a [Transform] applies
// the result at a worker, in time that is linear in the levels.
package effects

import (
	"slices"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Term is the columns whose coefficients vary by one grouping.
type Term struct {
	Levels int
	// Level has each row's.
	Level []int32
	// Columns has nil for an intercept.
	Columns [][]float64
}

// Size returns the number of its effects.
func (t *Term) Size() int { return t.Levels * len(t.Columns) }

// A Design is a model's columns. Its values are the coefficients, and then each term's effects, column by column.
type Design struct {
	population [][]float64
	terms      []Term
	// starts has the index among the values of each term's first, and then their number.
	starts []int
	// parents[k][e] has, for each level of term k, the level of the coarser term e that it lies in. It is nil if they cross.
	parents [][][]int32
	// dense counts the leading terms whose levels are all coupled to every later value.
	dense int
}

// NewDesign takes the columns of the coefficients, and terms in rising order of their levels.
func NewDesign(population [][]float64, terms []Term) *Design {
	d := &Design{population: population, terms: terms, starts: []int{len(population)}}
	for k := range terms {
		d.starts = append(d.starts, d.starts[k]+terms[k].Size())
		d.parents = append(d.parents, make([][]int32, k))
		for e := range k {
			d.parents[k][e] = parentsOf(&terms[k], &terms[e])
		}
	}
	for k := range terms {
		if d.crossesFiner(k) && d.mayBeDense(k) {
			d.dense = k + 1
		}
	}
	return d
}

// Size returns the number of values.
func (d *Design) Size() int { return d.starts[len(d.terms)] }

func (d *Design) rows() int { return len(d.population[0]) }

// Of returns the effects of term k among some values.
func (d *Design) Of(k int, values []float64) []float64 { return values[d.starts[k]:d.starts[k+1]] }

// column returns the effects of one column of term k.
func (d *Design) column(k, c int, values []float64) []float64 {
	levels := d.terms[k].Levels
	return d.Of(k, values)[c*levels:][:levels]
}

func (d *Design) crossesFiner(k int) bool {
	return slices.ContainsFunc(d.parents[k+1:], func(parents [][]int32) bool { return parents[k] == nil })
}

// mayBeDense reports whether coupling every value to those up to term k costs no more than the rows do.
func (d *Design) mayBeDense(k int) bool {
	const (
		// mostEffects bounds the solves and the eigenproblem, and fits one block of the vector path.
		mostEffects = 256
		// A row costs as much as productsPerRow of a matrix product. freeProducts take a few microseconds.
		productsPerRow, freeProducts = 8, 1 << 15
	)
	effects := d.starts[k+1] - d.starts[0]
	return effects <= mostEffects && effects*d.Size() <= max(freeProducts, productsPerRow*d.rows())
}

// parentsOf returns the level of coarse that has most of the rows of each level of fine, or nil if the two cross.
func parentsOf(fine, coarse *Term) []int32 {
	// leastNested of the rows must be in their level's parent. A few strays, such as pupils who changed school, do no harm.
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

// AddTo adds the effects of one column to the rows.
func AddTo(rows []float64, level []int32, column, effects []float64) {
	rows = rows[:len(level)]
	if column == nil {
		for i, j := range level {
			rows[i] += effects[j]
		}
		return
	}
	column = column[:len(level)]
	for i, j := range level {
		rows[i] += effects[j] * column[i]
	}
}

// Collect is the transpose of AddTo: it adds each row, times the column, to its level's sum.
func Collect(sums []float64, level []int32, column, rows []float64) {
	rows = rows[:len(level)]
	if column == nil {
		for i, j := range level {
			sums[j] += rows[i]
		}
		return
	}
	column = column[:len(level)]
	for i, j := range level {
		sums[j] += rows[i] * column[i]
	}
}

// addTerm adds what the values of term k give the rows.
func (d *Design) addTerm(rows []float64, k int, values []float64) {
	for c, column := range d.terms[k].Columns {
		AddTo(rows, d.terms[k].Level, column, d.column(k, c, values))
	}
}

// collectTerm is the transpose of addTerm.
func (d *Design) collectTerm(sums []float64, k int, rows []float64) {
	for c, column := range d.terms[k].Columns {
		Collect(d.column(k, c, sums), d.terms[k].Level, column, rows)
	}
}

// Predict returns what the values give each row.
func (d *Design) Predict(values []float64) []float64 {
	rows := make([]float64, d.rows())
	for j, column := range d.population {
		if values[j] != 0 {
			vec.Axpy(rows, values[j], column)
		}
	}
	for k := range d.terms {
		d.addTerm(rows, k, values)
	}
	return rows
}

// Gradient is the transpose of Predict: it turns derivatives by the rows into those by the values.
func (d *Design) Gradient(slopes []float64) []float64 {
	sums := make([]float64, d.Size())
	for j, column := range d.population {
		sums[j] = vec.Dot(slopes, column)
	}
	for k := range d.terms {
		d.collectTerm(sums, k, slopes)
	}
	return sums
}
