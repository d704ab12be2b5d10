package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	vectorBytes = 64 // the size of the logical vector
	doubleBytes = 8  // the size of a float64
	lanes       = vectorBytes / doubleBytes
)

// An isa is one instruction set.
type isa struct {
	name     string
	bytes    int // in one register
	register func() reg.VecVirtual
	// interleave is how many exponentials fit in the registers side by side.
	interleave   int
	and, or, xor instruction
}

type instruction func(...Op)

// ternary adapts an instruction that avo declares with exactly three operands.
func ternary(f func(a, b, c Op)) instruction {
	return func(ops ...Op) { f(ops[0], ops[1], ops[2]) }
}

var (
	avx2 = isa{
		name: "AVX2", bytes: 32, register: YMM, interleave: 2,
		and: ternary(VPAND), or: ternary(VPOR), xor: ternary(VPXOR),
	}
	avx512 = isa{
		name: "AVX512", bytes: 64, register: ZMM, interleave: 8,
		and: VPANDQ, or: VPORQ, xor: VPXORQ,
	}
)

// parts returns the byte offset of each register within a logical vector.
func (s isa) parts() []int {
	if s.bytes == vectorBytes {
		return []int{0}
	}
	return []int{0, s.bytes}
}

// function begins a kernel, whose name ends in that of the instruction set.
func (s isa) function(name, signature string) {
	TEXT(name+s.name, NOSPLIT, signature)
	Pragma("noescape")
}

// A group is registers that undergo the same operations, interleaved to hide latency.
type group []reg.VecVirtual

// group returns n new registers.
func (s isa) group(n int) group {
	g := make(group, n)
	for i := range g {
		g[i] = s.register()
	}
	return g
}

// zeros returns n new registers, cleared.
func (s isa) zeros(n int) group {
	g := make(group, n)
	for i := range g {
		g[i] = s.constant(double, 0)
	}
	return g
}
