package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The state's size, the shift and the rotations of xoshiro256++ (Blackman and Vigna, 2021).
const (
	xoshiroWords          = 4
	xoshiroShift          = 17
	xoshiroStateRotation  = 45
	xoshiroOutputRotation = 23
)

// rotate turns each lane's bits left. Only AVX-512 has an instruction for that.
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
	s.rotate(out, xoshiroOutputRotation)
	VPADDQ(state[0], out, out)
	VPSLLQ(U8(xoshiroShift), state[1], shifted)
	s.xor(state[0], state[2], state[2])
	s.xor(state[1], state[3], state[3])
	s.xor(state[2], state[1], state[1])
	s.xor(state[3], state[0], state[0])
	s.xor(shifted, state[2], state[2])
	s.rotate(state[3], xoshiroStateRotation)
	return out
}
