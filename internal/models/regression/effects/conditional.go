package effects

import (
	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A conditional computes (M8) for one block of a term's units, and its derivatives:
//
//	LLᵀ = I + ΛᵀAΛ/ρ,    L·c = Λᵀh/ρ,    u = L⁻ᵀ(c + z),    b = Λu.
//
// The spherical effects u are standard normal a priori. Given the earlier values, their approximate posterior has
// the precision LLᵀ and the mean L⁻ᵀc. No step divides by an sd, so this holds however near to 0 an sd is.
//
// Every []float64 has an entry for each unit of the block, so each line of algebra works on all the units at once.
// A [][]float64 is a small vector for each unit, and a levelMatrix a small matrix for each.
type conditional struct {
	vec.Calculator

	// These are the inputs Λ, A, h, z and ρ. All the units share Λ.
	lambda      covariance.Factor
	information levelMatrix
	h, z        [][]float64
	rho         []float64

	// factorise sets these.
	overRho  []float64   // 1/ρ
	aLambda  levelMatrix // AΛ/ρ
	l        levelMatrix // L below the diagonal, and the reciprocals of its entries on the diagonal
	hOverRho [][]float64 // h/ρ
	rhs      [][]float64 // Λᵀh/ρ
	c, u     [][]float64

	// reverse sets these. byM is twice the derivative by M = LLᵀ.
	byZ, byRHS [][]float64
	byM        levelMatrix

	scratch [][]float64
}

func newConditional(lambda covariance.Factor) *conditional {
	k, width := &conditional{lambda: lambda}, len(lambda)
	for _, m := range []*levelMatrix{&k.information, &k.aLambda, &k.l, &k.byM} {
		*m = newLevelMatrix(width, width, 0)
	}
	for _, v := range []*[][]float64{&k.h, &k.z, &k.hOverRho, &k.rhs, &k.c, &k.u, &k.byZ, &k.byRHS, &k.scratch} {
		*v = make([][]float64, width)
	}
	return k
}

// lambdaTransposedTimes returns entry j of Λᵀx.
func (k *conditional) lambdaTransposedTimes(x [][]float64, j int) []float64 {
	sum := k.Linear(0, k.lambda[j][j], x[j])
	for i := j + 1; i < len(x); i++ {
		vec.Axpy(sum, k.lambda[i][j], x[i])
	}
	return sum
}

// setLambdaTimes sets dst to entry i of Λx.
func (k *conditional) setLambdaTimes(dst []float64, x [][]float64, i int) {
	clear(dst)
	for j, entry := range k.lambda[i] {
		vec.Axpy(dst, entry, x[j])
	}
}

// clone returns a copy of x that lasts until the next factorise.
func (k *conditional) clone(x []float64) []float64 { return k.Linear(0, 1, x) }

// solve replaces x by L⁻¹x, in place.
func (k *conditional) solve(x [][]float64) {
	for i := range x {
		for j := range i {
			k.AddProduct(x[i], -1, k.l[i][j], x[j])
		}
		vec.Mul(x[i], x[i], k.l[i][i])
	}
}

// solveTransposed replaces x by L⁻ᵀx, in place.
func (k *conditional) solveTransposed(x [][]float64) {
	for i := len(x) - 1; i >= 0; i-- {
		for j := i + 1; j < len(x); j++ {
			k.AddProduct(x[i], -1, k.l[j][i], x[j])
		}
		vec.Mul(x[i], x[i], k.l[i][i])
	}
}

// factorise computes L, c and u from the inputs.
func (k *conditional) factorise() {
	k.Begin(len(k.rho))
	k.overRho = k.Reciprocal(k.rho)
	for i, row := range k.information {
		k.hOverRho[i] = k.Mul(k.overRho, k.h[i])
		for j := range row {
			k.aLambda[i][j] = k.lambdaTransposedTimes(row, j)
			vec.Mul(k.aLambda[i][j], k.aLambda[i][j], k.overRho)
		}
	}
	k.cholesky()

	// L·c = Λᵀh/ρ
	for j := range k.c {
		k.rhs[j] = k.lambdaTransposedTimes(k.hOverRho, j)
		k.c[j] = k.clone(k.rhs[j])
	}
	k.solve(k.c)

	// u = L⁻ᵀ(c + z)
	for j := range k.u {
		k.u[j] = k.Add(k.z[j], k.c[j])
	}
	k.solveTransposed(k.u)
}

// cholesky computes L from LLᵀ = I + Λᵀ·(AΛ/ρ), column by column.
func (k *conditional) cholesky() {
	for j := range k.l {
		column := k.scratch
		for i := range column {
			column[i] = k.aLambda[i][j]
		}
		for i := j; i < len(k.l); i++ {
			entry := k.lambdaTransposedTimes(column, i)
			for earlier := range j {
				k.AddProduct(entry, -1, k.l[i][earlier], k.l[j][earlier])
			}
			if i == j {
				entry = k.Reciprocal(k.Sqrt(k.Linear(1, 1, entry)))
			} else {
				vec.Mul(entry, entry, k.l[j][j])
			}
			k.l[i][j] = entry
		}
	}
}

// potential returns the units' part of (M9d): the sum of |u|²/2 + log det L. The sign below is for the reciprocals on the diagonal.
func (k *conditional) potential() (sum float64) {
	for j, u := range k.u {
		sum += vec.Dot(u, u)/2 - k.Sum(k.Log(k.l[j][j]))
	}
	return sum
}

// reverse is the chain rule through factorise and potential, given the derivatives byB of the rest of Φ by the effects.
// It sets byZ, byRHS and byRho, and adds to byLambda:
//
//	byZ      = L⁻¹(Λᵀ·byB + u)
//	byRHS    = L⁻ᵀ·byZ
//	byLambda = Σ over the units of (AΛ/ρ)·byM + byB·uᵀ + (h/ρ)·byRHSᵀ
//	byRho    = −(byRHSᵀ·rhs + trace(Λᵀ·(AΛ/ρ)·byM)/2)/ρ
func (k *conditional) reverse(byB [][]float64, byLambda covariance.Factor, byRho []float64) {
	for j := range k.byZ {
		k.byZ[j] = k.lambdaTransposedTimes(byB, j)
		vec.Axpy(k.byZ[j], 1, k.u[j])
	}
	k.solve(k.byZ)
	for j := range k.byRHS {
		k.byRHS[j] = k.clone(k.byZ[j])
	}
	k.solveTransposed(k.byRHS)
	k.reverseCholesky()

	clear(byRho)
	for i, row := range k.lambda {
		k.AddProduct(byRho, -1, k.byRHS[i], k.rhs[i])
		for j, entry := range row {
			throughM := k.Mul(k.aLambda[i][0], k.byM[0][j])
			for inner := 1; inner < len(k.lambda); inner++ {
				k.AddProduct(throughM, 1, k.aLambda[i][inner], k.byM[inner][j])
			}
			byLambda[i][j] += k.Sum(throughM) + vec.Dot(byB[i], k.u[j]) + vec.Dot(k.hOverRho[i], k.byRHS[j])
			vec.Axpy(byRho, -entry/2, throughM)
		}
	}
	vec.Mul(byRho, byRho, k.overRho)
}

// setByH sets dst to entry i of ∂Φ/∂h = Λ·byRHS/ρ, after reverse.
func (k *conditional) setByH(dst []float64, i int) {
	k.setLambdaTimes(dst, k.byRHS, i)
	vec.Mul(dst, dst, k.overRho)
}

// reverseCholesky is the chain rule through LLᵀ = M. It sets byM to L⁻ᵀ·K·L⁻¹, where K is the symmetric matrix whose
// lower triangle is that of Lᵀ·∂Φ/∂L = I − (z + c)·byZᵀ − byZ·cᵀ. The three terms are from log det L, from u and from c.
func (k *conditional) reverseCholesky() {
	for i := range k.byM {
		zPlusC := k.Add(k.z[i], k.c[i])
		for j := range i + 1 {
			identity := 0.0
			if j == i {
				identity = 1
			}
			entry := k.Linear(identity, -1, k.Mul(zPlusC, k.byZ[j]))
			k.AddProduct(entry, -1, k.byZ[i], k.c[j])
			k.byM[i][j] = entry
			if j < i {
				k.byM[j][i] = k.clone(entry)
			}
		}
	}
	for _, row := range k.byM {
		k.solveTransposed(row)
	}
	for j := range k.byM {
		column := k.scratch
		for i := range column {
			column[i] = k.byM[i][j]
		}
		k.solveTransposed(column)
	}
}
