package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// pairsPerBatch is how many Box–Muller pairs each of the eight lanes yields per batch.
const pairsPerBatch = 2

// normals emits the loop that is written out at vec.Generator.Normals. Under
// AVX2 it runs twice: for the first four streams, and then for the others.
func (s isa) normals() {
	s.function("normals", "func(dst *float64, batches int, state *uint64)")
	for _, part := range s.parts() {
		dst, batches, memory := pointer("dst"), integer("batches"), pointer("state")
		state := s.group(xoshiroWords)
		for i, r := range state {
			VMOVUPD(memory.Offset(i*vectorBytes+part), r)
		}
		atOnce := min(pairsPerBatch, s.interleave/2) // pairs that fit in the registers side by side
		repeat(fmt.Sprint("batch", part), batches, 1, func() {
			for range pairsPerBatch / atOnce {
				s.boxMuller(dst.Offset(part), state, atOnce)
				advance(2*atOnce*vectorBytes, dst)
			}
		})
		for i, r := range state {
			VMOVUPD(r, memory.Offset(i*vectorBytes+part))
		}
	}
	finish()
}

// oneToTwo turns random words into numbers in [1, 2), in place.
func (s isa) oneToTwo(words group) {
	apply(VPSRLQ, U8(64-mantissaBits), words, words)
	apply(s.or, s.constant(double, 1), words, words)
}

// boxMuller stores n pairs of vectors of normal variates at dst.
func (s isa) boxMuller(dst Mem, state group, n int) {
	u, angle := make(group, n), make(group, n)
	sign := s.group(n)
	for i := range n {
		u[i] = s.xoshiro(state)
		angle[i] = s.xoshiro(state)
	}
	apply(VPSLLQ, U8(signShift), angle, sign)
	radius := s.radius(u)

	// Half the angle lies in [−π/4, π/4), where the series are short. The
	// double-angle formulas give a half circle and the sign bit the other half.
	s.oneToTwo(angle)
	apply(VSUBPD, s.constant(double, 1.5), angle, angle)
	apply(VMULPD, s.constant(double, math.Pi/2), angle, angle)
	square := s.group(n)
	for i := range n {
		VMULPD(angle[i], angle[i], square[i])
	}
	sin := s.horner(double, square, trigSeries(1)) // still to be multiplied by the angle
	cos := s.horner(double, square, trigSeries(0))
	for i := range n {
		twice := s.register()
		s.xor(sign[i], radius[i], radius[i])
		VMULPD(angle[i], sin[i], sin[i])
		VADDPD(sin[i], sin[i], twice)
		VMULPD(radius[i], twice, twice)
		VFNMADD231PD(twice, sin[i], radius[i]) // cos 2x = 1 − 2 sin² x
		VMULPD(twice, cos[i], cos[i])          // sin 2x = 2 sin x cos x
		VMOVUPD(radius[i], dst.Offset(2*i*vectorBytes))
		VMOVUPD(cos[i], dst.Offset((2*i+1)*vectorBytes))
	}
}

// trigSeries returns Σ (−1)ᵏx²ᵏ/(2k + odd)! as a polynomial in x², for |x| ≤ π/4.
// That is cos x if odd is 0, and sin(x)/x if it is 1.
func trigSeries(odd int) polynomial {
	const degree = 6 // enough for float64
	return economise(degree, 0, math.Pi*math.Pi/16, func(k int) float64 {
		term := taylor(1, 2*k+odd)
		if k%2 == 1 {
			return -term
		}
		return term
	})
}

// radius turns random words into √(−2 log u) for u uniform on (0, 1].
func (s isa) radius(u group) group {
	s.oneToTwo(u)
	two := s.constant(double, 2)
	for _, r := range u {
		VSUBPD(r, two, r)
	}
	radius := s.minusTwoLog(u)
	for _, r := range radius {
		VSQRTPD(r, r)
	}
	return radius
}

// minusTwoLog returns −2 log u. It overwrites u.
func (s isa) minusTwoLog(u group) group {
	result := s.minusTwoLogExponent(u)

	// log m = 2 atanh t, with t = (m − 1)/(m + 1).
	one := s.constant(double, 1)
	square := s.group(len(u))
	apply(VADDPD, one, u, square)
	apply(VSUBPD, one, u, u)
	for i := range u {
		VDIVPD(square[i], u[i], u[i])
		VMULPD(u[i], u[i], square[i])
	}
	series := s.horner(double, square, atanhSeries())
	for i := range u {
		VFMADD231PD(u[i], series[i], result[i])
	}
	return result
}

// minusTwoLogExponent writes u as m·2ᵉ with m in [√½, √2). It replaces u by m, and returns −2 log 2ᵉ.
func (s isa) minusTwoLogExponent(u group) group {
	rootHalf := math.Float64bits(math.Sqrt2 / 2)
	exponent := s.group(len(u))
	// The addition carries into the exponent just when the mantissa is at least that of √2.
	apply(VPADDQ, s.pattern(math.Float64bits(1)-rootHalf), u, u)
	apply(VPSRLQ, U8(mantissaBits), u, exponent)
	// AVX2 cannot convert an int64. Set into the mantissa of 2⁵², an integer k reads as 2⁵² + k.
	apply(s.or, s.constant(double, 1<<mantissaBits), exponent, exponent)
	apply(VSUBPD, s.constant(double, 1<<mantissaBits+exponentBias), exponent, exponent)
	apply(VMULPD, s.constant(double, -2*math.Ln2), exponent, exponent)
	apply(s.and, s.pattern(1<<mantissaBits-1), u, u)
	apply(VPADDQ, s.pattern(rootHalf), u, u)
	return exponent
}

// atanhSeries returns −4 atanh(t)/t as a polynomial in t².
func atanhSeries() polynomial {
	const (
		degree    = 7                  // enough for float64
		maxSquare = 17 - 12*math.Sqrt2 // t² at m = √2
	)
	return economise(degree, 0, maxSquare, func(k int) float64 { return -4 / float64(2*k+1) })
}
