package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// vectorBytes is the size of the logical vector.
const vectorBytes = 64

// An isa is one instruction set.
type isa struct {
	name     string
	bytes    int
	register func() reg.VecVirtual
	// interleave is how many exponentials fit in the registers side by side.
	interleave   int
	and, or, xor instruction
}

type instruction func(...Op)

func ternary(f func(a, b, c Op)) instruction {
	return func(ops ...Op) { f(ops[0], ops[1], ops[2]) }
}

var (
	avx2   = isa{"AVX2", 32, YMM, 2, ternary(VPAND), ternary(VPOR), ternary(VPXOR)}
	avx512 = isa{"AVX512", 64, ZMM, 8, VPANDQ, VPORQ, VPXORQ}
)

// parts returns the byte offset of each register within a logical vector.
func (s isa) parts() []int {
	if s.bytes == vectorBytes {
		return []int{0}
	}
	return []int{0, s.bytes}
}

func (s isa) function(name, signature string) {
	TEXT(name+s.name, NOSPLIT, signature)
	Pragma("noescape")
}

// A group is registers that undergo the same operations, interleaved to hide latency.
type group []reg.VecVirtual

func (s isa) group(n int) group {
	g := make(group, n)
	for i := range g {
		g[i] = s.register()
	}
	return g
}

func (s isa) zeros(n int) group {
	g := make(group, n)
	for i := range g {
		g[i] = s.constant(double, 0)
	}
	return g
}

// A precision is the instructions and limits of one floating-point width.
type precision struct {
	name                                          string
	add, sub, mul, div, min, max                  instruction
	fma213, fma231, fms213, shift, splat          instruction
	bits                                          func(float64) uint64
	bytes, mantissa, bias, expDegree, expMaxInput int
}

var (
	double = precision{
		"64", VADDPD, VSUBPD, VMULPD, VDIVPD, VMINPD, VMAXPD,
		VFMADD213PD, VFMADD231PD, VFMSUB213PD, VPSLLQ, VBROADCASTSD,
		math.Float64bits, 8, 52, 1023, 10, 1020,
	}
	single = precision{
		"32", VADDPS, VSUBPS, VMULPS, VDIVPS, VMINPS, VMAXPS,
		VFMADD213PS, VFMADD231PS, VFMSUB213PS, VPSLLD, VBROADCASTSS,
		func(v float64) uint64 { return uint64(math.Float32bits(float32(v))) }, 4, 23, 127, 5, 125,
	}
)

var constants = map[uint64]Mem{}

func pooled(bits uint64) Mem {
	if _, ok := constants[bits]; !ok {
		constants[bits] = ConstData(fmt.Sprintf("c%016x", bits), U64(bits))
	}
	return constants[bits]
}

// constant returns a new register with v in every lane.
func (s isa) constant(p precision, v float64) reg.VecVirtual {
	r := s.register()
	p.splat(pooled(p.bits(v)), r)
	return r
}

// pattern returns a new register with bits in every 64-bit lane.
func (s isa) pattern(bits uint64) reg.VecVirtual {
	return s.constant(double, math.Float64frombits(bits))
}

// apply emits dst = src op operand for each member of the groups.
func apply(op instruction, operand Op, src, dst group) {
	for i := range src {
		op(operand, src[i], dst[i])
	}
}

// repeat emits a loop that runs body while count is at least step, taking step off each time.
func repeat(name string, count reg.Register, step int, body func()) {
	Label(name)
	CMPQ(count, U8(step))
	JL(LabelRef(name + "Done"))
	body()
	SUBQ(U8(step), count)
	JMP(LabelRef(name))
	Label(name + "Done")
}

func pointer(param string) Mem { return Mem{Base: Load(Param(param), GP64())} }

func advance(bytes int, pointers ...Mem) {
	for _, p := range pointers {
		ADDQ(U32(bytes), p.Base)
	}
}

func finish() {
	VZEROUPPER()
	RET()
}
