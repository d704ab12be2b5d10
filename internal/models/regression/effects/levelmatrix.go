package effects

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A levelMatrix is a small matrix for each level: m[a][b][level]. The vectors that it multiplies are column by column.
type levelMatrix [][][]float64

func newLevelMatrix(rows, columns, levels int) levelMatrix {
	m := make(levelMatrix, rows)
	for a := range m {
		for range columns {
			m[a] = append(m[a], make([]float64, levels))
		}
	}
	return m
}

func (m levelMatrix) levels() int { return len(m[0][0]) }

// plus returns m with one matrix added to that of every level.
func (m levelMatrix) plus(common mat.Matrix) levelMatrix {
	sum := newLevelMatrix(len(m), len(m), m.levels())
	for a, row := range sum {
		for b, entry := range row {
			copy(entry, m[a][b])
			floats.AddConst(common.At(a, b), entry)
		}
	}
	return sum
}

// addTimes adds each level's product to dst.
func (m levelMatrix) addTimes(dst, x []float64) {
	levels := m.levels()
	for a, row := range m {
		for b, entry := range row {
			to, from := dst[a*levels:][:levels], x[b*levels:][:levels]
			for j, v := range entry {
				to[j] += v * from[j]
			}
		}
	}
}

// invert inverts positive definite matrices in place, by Gauss and Jordan's method. It returns their pivots.
func (m levelMatrix) invert() (pivots []float64) {
	for p, pivotRow := range m {
		pivot := slices.Clone(pivotRow[p])
		pivots = append(pivots, pivot...)
		for j := range pivot {
			pivotRow[p][j] = 1
		}
		for _, entry := range pivotRow {
			floats.Div(entry, pivot)
		}
		for a, row := range m {
			if a == p {
				continue
			}
			multiple := slices.Clone(row[p])
			clear(row[p])
			for b, entry := range row {
				for j := range entry {
					entry[j] -= multiple[j] * pivotRow[b][j]
				}
			}
		}
	}
	return pivots
}

// A link couples each level of a term to its parent in a coarser one.
type link struct {
	// term is the coarser one, and coupling has a column for each of its.
	term     int
	parents  []int32
	coupling levelMatrix
}

// addDown adds sign × the coupling with each level's parent to fine.
func (l *link) addDown(fine []float64, sign float64, coarse []float64) {
	levels, parents := len(l.parents), len(coarse)/len(l.coupling[0])
	for a, row := range l.coupling {
		for b, entry := range row {
			to, from := fine[a*levels:][:levels], coarse[b*parents:][:parents]
			for j, parent := range l.parents {
				to[j] += sign * entry[j] * from[parent]
			}
		}
	}
}

// subtractUp is the transpose of addDown with a sign of −1.
func (l *link) subtractUp(coarse, fine []float64) {
	levels, parents := len(l.parents), len(coarse)/len(l.coupling[0])
	for a, row := range l.coupling {
		for b, entry := range row {
			from, to := fine[a*levels:][:levels], coarse[b*parents:][:parents]
			for j, parent := range l.parents {
				to[parent] -= entry[j] * from[j]
			}
		}
	}
}
