// Package predictor computes a regression's linear predictor, equation (R1) of docs/methods.md:
//
//	η = o + Xβ + Zb
//
// Fitting and prediction both take η from here. The package has the equation in three arrangements, because each
// reads memory in another order: [Design.Eta] for all rows under one draw, [Block.Eta] for a block of rows on the
// vector path, and [Design.EtaOfRow] for one row under many draws.
//
// The group-level effects b are one vector. It holds the effects of each term in turn, and within a term those of each
// column in turn, by level.
package predictor

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Design holds the data of the linear predictor.
type Design struct {
	// Offset is o, or nil if the model has none.
	Offset []float64
	// X holds the columns of the model matrix.
	X [][]float64
	// Z holds the group-level terms. It is empty in a single-level model.
	Z Terms
}

// New returns the linear predictor of a formula's design, with the groupings in the formula's order. The two share their columns.
func New(d *formula.Design) Design {
	design := Design{Offset: d.Offset, X: d.Columns}
	for _, g := range d.Groups {
		design.Z = append(design.Z, NewTerm(g))
	}
	return design
}

// Eta sets eta to the linear predictor of every row. It reads as many entries of beta as X has columns.
func (d *Design) Eta(eta, beta, b []float64) {
	clear(eta)
	copy(eta, d.Offset)
	d.Add(eta, beta, b)
}

// Add adds Xβ + Zb to rows. Since the offset is left out, that is also the change in η under a change of β and b.
func (d *Design) Add(rows, beta, b []float64) {
	for j, column := range d.X {
		if beta[j] != 0 {
			vec.Axpy(rows, beta[j], column)
		}
	}
	d.Z.Add(rows, b)
}

// Draws holds many draws of β and b, with one slice of draws for each of their entries.
type Draws struct {
	Beta [][]float64
	// B may hold nil for the effects of levels that are not asked about.
	B [][]float64
}

// EtaOfRow sets eta to the linear predictor of one row under each draw.
func (d *Design) EtaOfRow(eta []float64, row int, draws Draws) {
	clear(eta)
	if d.Offset != nil {
		floats.AddConst(d.Offset[row], eta)
	}
	for j, column := range d.X {
		if x := column[row]; x != 0 {
			vec.Axpy(eta, x, draws.Beta[j])
		}
	}
	b := draws.B
	for _, term := range d.Z {
		for _, column := range term.Columns {
			z := 1.0
			if column != nil {
				z = column[row]
			}
			vec.Axpy(eta, z, b[term.Level[row]])
			b = b[term.Levels:]
		}
	}
}

// A Term is the part of Z that belongs to one grouping.
type Term struct {
	// Levels is the number of the grouping's levels, and Level holds the level of each row.
	Levels int
	Level  []int32
	// Columns holds the predictors whose coefficients vary by level. An intercept is nil.
	Columns [][]float64
}

// NewTerm returns the term of one of a formula's groupings.
func NewTerm(g *formula.Group) Term {
	term := Term{Levels: len(g.Levels), Level: g.Level, Columns: slices.Clone(g.Columns)}
	if c := slices.Index(g.Names, formula.InterceptName); c >= 0 {
		term.Columns[c] = nil
	}
	return term
}

// NumEffects returns the number of the term's group-level effects.
func (t *Term) NumEffects() int { return t.Levels * len(t.Columns) }

// Select returns the term in some of its rows, with all its levels.
func (t *Term) Select(rows []int) Term {
	selected := Term{Levels: t.Levels, Level: pick(t.Level, rows)}
	for _, column := range t.Columns {
		selected.Columns = append(selected.Columns, pick(column, rows))
	}
	return selected
}

// pick returns the values of some rows, or nil if values is nil.
func pick[T int32 | float64](values []T, rows []int) []T {
	if values == nil {
		return nil
	}
	picked := make([]T, len(rows))
	for i, row := range rows {
		picked[i] = values[row]
	}
	return picked
}

// Add adds the term's part of Zb to rows. The term's effects are the first entries of b.
func (t *Term) Add(rows, b []float64) {
	rows = rows[:len(t.Level)]
	for c, column := range t.Columns {
		effects := b[c*t.Levels:]
		if column == nil {
			for i, level := range t.Level {
				rows[i] += effects[level]
			}
			continue
		}
		column = column[:len(t.Level)]
		for i, level := range t.Level {
			rows[i] += effects[level] * column[i]
		}
	}
}

// AddTransposed adds the term's part of Zᵀ·rows to the first entries of sums.
func (t *Term) AddTransposed(sums, rows []float64) {
	for c, column := range t.Columns {
		SumByLevel(sums[c*t.Levels:], t.Level, column, rows)
	}
}

// SumByLevel adds column[i]·rows[i] to sums[level[i]], for each row i. A nil column stands for ones.
func SumByLevel(sums []float64, level []int32, column, rows []float64) {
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

// Terms are the whole of Z.
type Terms []Term

// Add adds Zb to rows.
func (z Terms) Add(rows, b []float64) {
	for k := range z {
		z[k].Add(rows, b)
		b = b[z[k].NumEffects():]
	}
}

// AddTransposed adds Zᵀ·rows to sums, which is laid out like b.
func (z Terms) AddTransposed(sums, rows []float64) {
	for k := range z {
		z[k].AddTransposed(sums, rows)
		sums = sums[z[k].NumEffects():]
	}
}
