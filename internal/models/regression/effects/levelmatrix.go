package effects

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A levelMatrix holds a small matrix for each level, as m[row][column][level].
// A vector that it multiplies holds the first entry of every level, then the second of every level, and so on.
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

// plus returns a copy of m with the common matrix added to the matrix of every level.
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

// addTimes adds m·x to dst, level by level.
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

// invert inverts each level's positive definite matrix in place, by Gauss–Jordan elimination.
// It returns the pivots, whose product is the product of the determinants.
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

// A link is one C of (M7). It couples each level of a term to its parent, which is the level of a coarser term that it is nested in.
type link struct {
	// term is the number of the coarser term, and parents holds each level's parent in it.
	term    int
	parents []int32
	// coupling holds each level's C, which has a row for each column of the finer term and a column for each of the coarser.
	coupling levelMatrix
}

// addToLevels adds sign·C·coarse[parent] to each level's part of fine.
func (l *link) addToLevels(fine []float64, sign float64, coarse []float64) {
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

// subtractFromParents subtracts Cᵀ·fine[level] from the part of coarse for each level's parent.
func (l *link) subtractFromParents(coarse, fine []float64) {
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
