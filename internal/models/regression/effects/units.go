package effects

import (
	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A unitBlock is the algebra of a stage for one block of its units. Every []float64 has an entry for each unit.
//
// With Σ = LLᵀ and κ = 1/ρ, a unit's effects are b = Le, where e is standard normal a priori:
//
//	GGᵀ = I + κLᵀWL,    y = G⁻¹κLᵀt,    e = G⁻ᵀ(u + y).
//
// That holds however near to 0 an sd is. The prior and the Jacobian add |e|²/2 + log det G to Φ.
type unitBlock struct {
	vec.Calculator
	l covariance.Factor
	// These are given: W, t, u and ρ.
	information levelMatrix
	linear, u   [][]float64
	noise       []float64

	precision []float64
	// wl is κWL. g holds G below its diagonal, and the reciprocals of G on it.
	wl, g levelMatrix
	// kt is κt, and h is Lᵀ of that.
	kt, h, y, e [][]float64
	// These are derivatives of Φ: by u, by h, and twice that by GGᵀ.
	byU, byH [][]float64
	byM      levelMatrix
	scratch  [][]float64
}

func newUnitBlock(width int) *unitBlock {
	b := new(unitBlock)
	for _, m := range []*levelMatrix{&b.information, &b.wl, &b.g, &b.byM} {
		*m = newLevelMatrix(width, width, 0)
	}
	for _, v := range []*[][]float64{&b.linear, &b.u, &b.kt, &b.h, &b.y, &b.e, &b.byU, &b.byH, &b.scratch} {
		*v = make([][]float64, width)
	}
	return b
}

// timesColumn returns the product of x with column c of L.
func (b *unitBlock) timesColumn(x [][]float64, c int) []float64 {
	sum := b.Linear(0, b.l[c][c], x[c])
	for a := c + 1; a < len(x); a++ {
		vec.Axpy(sum, b.l[a][c], x[a])
	}
	return sum
}

// setTimesRow sets dst to the product of x with row a of L.
func (b *unitBlock) setTimesRow(dst []float64, x [][]float64, a int) {
	clear(dst)
	for c, entry := range b.l[a] {
		vec.Axpy(dst, entry, x[c])
	}
}

// solve replaces x by G⁻¹x, in place.
func (b *unitBlock) solve(x [][]float64) {
	for a := range x {
		for c := range a {
			b.AddProduct(x[a], -1, b.g[a][c], x[c])
		}
		vec.Mul(x[a], x[a], b.g[a][a])
	}
}

// solveTransposed replaces x by G⁻ᵀx, in place.
func (b *unitBlock) solveTransposed(x [][]float64) {
	for a := len(x) - 1; a >= 0; a-- {
		for c := a + 1; c < len(x); c++ {
			b.AddProduct(x[a], -1, b.g[c][a], x[c])
		}
		vec.Mul(x[a], x[a], b.g[a][a])
	}
}

// factorise sets all up to e.
func (b *unitBlock) factorise() {
	b.Begin(len(b.noise))
	b.precision = b.Reciprocal(b.noise)
	for a, row := range b.information {
		b.kt[a] = b.Mul(b.precision, b.linear[a])
		for c := range row {
			b.wl[a][c] = b.timesColumn(row, c)
			vec.Mul(b.wl[a][c], b.wl[a][c], b.precision)
		}
	}
	for c := range b.g {
		for a := range b.scratch {
			b.scratch[a] = b.wl[a][c]
		}
		for a := c; a < len(b.g); a++ {
			entry := b.timesColumn(b.scratch, a)
			for k := range c {
				b.AddProduct(entry, -1, b.g[a][k], b.g[c][k])
			}
			if a == c {
				entry = b.Reciprocal(b.Sqrt(b.Linear(1, 1, entry)))
			} else {
				vec.Mul(entry, entry, b.g[c][c])
			}
			b.g[a][c] = entry
		}
		b.h[c] = b.timesColumn(b.kt, c)
		b.y[c] = b.Linear(0, 1, b.h[c])
	}
	b.solve(b.y)
	for c := range b.e {
		b.e[c] = b.Add(b.u[c], b.y[c])
	}
	b.solveTransposed(b.e)
}

// potential returns what the units add to Φ.
func (b *unitBlock) potential() (sum float64) {
	for c, e := range b.e {
		sum += vec.Dot(e, e)/2 - b.Sum(b.Log(b.g[c][c]))
	}
	return sum
}

// reverse takes the derivatives of the likelihood by the effects. It sets byU and byH, adds the derivatives of Φ by L
// to byFactor, and sets those by ρ.
func (b *unitBlock) reverse(byEffects [][]float64, byFactor covariance.Factor, byNoise []float64) {
	for c := range b.byU {
		b.byU[c] = b.timesColumn(byEffects, c)
		vec.Axpy(b.byU[c], 1, b.e[c])
	}
	b.solve(b.byU)
	for c := range b.byH {
		b.byH[c] = b.Linear(0, 1, b.byU[c])
	}
	b.solveTransposed(b.byH)
	b.reverseFactorisation()

	clear(byNoise)
	for a, row := range b.l {
		b.AddProduct(byNoise, -1, b.byH[a], b.h[a])
		for c, entry := range row {
			throughM := b.Mul(b.wl[a][0], b.byM[0][c])
			for k := 1; k < len(b.l); k++ {
				b.AddProduct(throughM, 1, b.wl[a][k], b.byM[k][c])
			}
			byFactor[a][c] += b.Sum(throughM) + vec.Dot(byEffects[a], b.e[c]) + vec.Dot(b.kt[a], b.byH[c])
			vec.Axpy(byNoise, -entry/2, throughM)
		}
	}
	vec.Mul(byNoise, byNoise, b.precision)
}

// reverseFactorisation sets byM to G⁻ᵀKG⁻¹. With v the derivative by u, K is symmetric, and on and below its diagonal is
// I − (u + y)vᵀ − vyᵀ. The I is from log det G.
func (b *unitBlock) reverseFactorisation() {
	for a := range b.byM {
		sum := b.Add(b.u[a], b.y[a])
		for c := range a + 1 {
			identity := 0.0
			if c == a {
				identity = 1
			}
			entry := b.Linear(identity, -1, b.Mul(sum, b.byU[c]))
			b.AddProduct(entry, -1, b.byU[a], b.y[c])
			b.byM[a][c] = entry
			if c < a {
				b.byM[c][a] = b.Linear(0, 1, entry)
			}
		}
	}
	for _, row := range b.byM {
		b.solveTransposed(row)
	}
	for c := range b.byM {
		for a := range b.scratch {
			b.scratch[a] = b.byM[a][c]
		}
		b.solveTransposed(b.scratch)
	}
}
