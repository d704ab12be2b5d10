package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// constants holds the address of each constant emitted so far, by its bits.
var constants = map[uint64]Mem{}

// pooled returns the address of a constant, which it emits the first time.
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
