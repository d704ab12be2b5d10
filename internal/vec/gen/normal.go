package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// pairsPerBatch is how many Box–Muller pairs each of the eight lanes yields per batch.
const pairsPerBatch = 2

func (s isa) normals() {
	s.function("normals", "func(dst *float64, batches int, state *uint64)")
	for _, part := range s.parts() {
		dst, batches, memory := pointer("dst"), Load(Param("batches"), GP64()), pointer("state")
		state := s.group(4)
		for i, r := range state {
			VMOVUPD(memory.Offset(i*vectorBytes+part), r)
		}
		side := min(pairsPerBatch, s.interleave/2)
		repeat(fmt.Sprint("batch", part), batches, 1, func() {
			for range pairsPerBatch / side {
				s.boxMuller(dst.Offset(part), state, side)
				advance(2*side*vectorBytes, dst)
			}
		})
		for i, r := range state {
			VMOVUPD(r, memory.Offset(i*vectorBytes+part))
		}
	}
	finish()
}

func (s isa) rotate(r reg.VecVirtual, by int) {
	if s.bytes == vectorBytes {
		VPROLQ(U8(by), r, r)
		return
	}
	high := s.register()
	VPSRLQ(U8(64-by), r, high)
	VPSLLQ(U8(by), r, r)
	s.or(high, r, r)
}

// xoshiro steps xoshiro256++ in every lane and returns its output.
func (s isa) xoshiro(state group) reg.VecVirtual {
	out, shifted := s.register(), s.register()
	VPADDQ(state[0], state[3], out)
	s.rotate(out, 23)
	VPADDQ(state[0], out, out)
	VPSLLQ(U8(17), state[1], shifted)
	s.xor(state[0], state[2], state[2])
	s.xor(state[1], state[3], state[3])
	s.xor(state[2], state[1], state[1])
	s.xor(state[3], state[0], state[0])
	s.xor(shifted, state[2], state[2])
	s.rotate(state[3], 45)
	return out
}

// unit turns random words into numbers in [1, 2), in place.
func (s isa) unit(words group) {
	apply(VPSRLQ, U8(12), words, words)
	apply(s.or, s.constant(double, 1), words, words)
}

// boxMuller stores n pairs of vectors of normal variates at dst.
func (s isa) boxMuller(dst Mem, state group, n int) {
	u, angle, sign := make(group, n), make(group, n), s.group(n)
	for i := range n {
		u[i], angle[i] = s.xoshiro(state), s.xoshiro(state)
	}
	apply(VPSLLQ, U8(63), angle, sign)
	radius := s.radius(u)

	// Half the angle lies in [−π/4, π/4), where the series are short. The
	// double-angle formulas give a half circle and the sign bit the other half.
	s.unit(angle)
	apply(VSUBPD, s.constant(double, 1.5), angle, angle)
	apply(VMULPD, s.constant(double, math.Pi/2), angle, angle)
	square := s.group(n)
	for i := range n {
		VMULPD(angle[i], angle[i], square[i])
	}
	trigonometric := func(degree, odd int) group {
		return s.horner(double, square, economise(degree, 0, math.Pi*math.Pi/16, func(k int) float64 { return float64(1-k%2*2) * taylor(1, 2*k+odd) }))
	}
	sin, cos := trigonometric(6, 1), trigonometric(6, 0)
	for i := range n {
		twice := s.register()
		s.xor(sign[i], radius[i], radius[i])
		VMULPD(angle[i], sin[i], sin[i])
		VADDPD(sin[i], sin[i], twice)
		VMULPD(radius[i], twice, twice)
		VFNMADD231PD(twice, sin[i], radius[i])
		VMULPD(twice, cos[i], cos[i])
		VMOVUPD(radius[i], dst.Offset(2*i*vectorBytes))
		VMOVUPD(cos[i], dst.Offset((2*i+1)*vectorBytes))
	}
}

// radius turns random words into √(−2 log u) for u uniform on (0, 1].
func (s isa) radius(u group) group {
	s.unit(u)
	two := s.constant(double, 2)
	for _, r := range u {
		VSUBPD(r, two, r)
	}

	// Write u as m·2ᵉ with m in [√½, √2).
	root := math.Float64bits(math.Sqrt2 / 2)
	exponent := s.group(len(u))
	apply(VPADDQ, s.pattern(math.Float64bits(1)-root), u, u)
	apply(VPSRLQ, U8(52), u, exponent)
	apply(s.or, s.constant(double, 1<<52), exponent, exponent)
	apply(VSUBPD, s.constant(double, 1<<52+1023), exponent, exponent)
	apply(VMULPD, s.constant(double, -2*math.Ln2), exponent, exponent)
	apply(s.and, s.pattern(1<<52-1), u, u)
	apply(VPADDQ, s.pattern(root), u, u)

	// log m = 2 atanh t, with t = (m − 1)/(m + 1).
	one, square := s.constant(double, 1), s.group(len(u))
	apply(VADDPD, one, u, square)
	apply(VSUBPD, one, u, u)
	for i := range u {
		VDIVPD(square[i], u[i], u[i])
		VMULPD(u[i], u[i], square[i])
	}
	series := s.horner(double, square, economise(7, 0, 17-12*math.Sqrt2, func(k int) float64 { return -4 / float64(2*k+1) }))
	for i := range u {
		VFMADD231PD(u[i], series[i], exponent[i])
		VSQRTPD(exponent[i], exponent[i])
	}
	return exponent
}
