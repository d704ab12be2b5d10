package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// apply emits dst = src op operand for each member of the groups.
func apply(op instruction, operand Op, src, dst group) {
	for i := range src {
		op(operand, src[i], dst[i])
	}
}

// repeat emits a loop that runs body while count is at least step, taking step off each time.
// Its labels are name and name + "Done".
func repeat(name string, count reg.Register, step int, body func()) {
	Label(name)
	CMPQ(count, U8(step))
	JL(LabelRef(name + "Done"))
	body()
	SUBQ(U8(step), count)
	JMP(LabelRef(name))
	Label(name + "Done")
}

// integer loads an int parameter into a new register.
func integer(param string) reg.Register { return Load(Param(param), GP64()) }

// pointer loads a pointer parameter into a new register, and returns what it points at.
func pointer(param string) Mem { return Mem{Base: Load(Param(param), GP64())} }

// argument loads a float64 parameter into every lane of a new register.
func (s isa) argument(param string) reg.VecVirtual {
	r := s.register()
	VBROADCASTSD(Load(Param(param), XMM()), r)
	return r
}

// advance moves each pointer on by so many bytes.
func advance(bytes int, pointers ...Mem) {
	for _, p := range pointers {
		ADDQ(U32(bytes), p.Base)
	}
}

// finish returns from a kernel. It clears the registers' upper halves, which would slow the caller's SSE code.
func finish() {
	VZEROUPPER()
	RET()
}
