package main

import (
	"math"

	. "github.com/mmcloughlin/avo/operand"
)

// exp2 gives 2ᵗ as the product of two factors, so that the caller can fuse that product with a sum.
// It returns 2^round(t), and replaces the registers of t by ones that hold 2^(t − round(t)). It needs |t| ≤ expMaxInput.
func (w *walk) exp2(t group) (power group) {
	// Adding rounder rounds t to an integer and leaves it, biased, in the low bits.
	rounder := w.constant(w.precision, math.Ldexp(1.5, w.mantissa)+float64(w.bias))
	power = w.group(len(t))
	rest := w.group(len(t)) // round(t), then t − round(t)
	apply(w.add, rounder, t, power)
	apply(w.sub, rounder, power, rest)
	for i := range t {
		w.sub(rest[i], t[i], rest[i])
	}
	apply(w.shift, U8(w.mantissa), power, power)
	series := economise(w.expDegree, -0.5, 0.5, func(k int) float64 { return taylor(math.Ln2, k) })
	copy(t, w.horner(w.precision, rest, series))
	return power
}

// clamp bounds t with min or max. NaN stays NaN.
func (w *walk) clamp(t group, op instruction, bound int) {
	limit := w.constant(w.precision, float64(bound))
	for _, r := range t {
		op(r, limit, r)
	}
}
