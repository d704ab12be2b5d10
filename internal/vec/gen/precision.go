package main

import (
	"math"
	"strconv"

	. "github.com/mmcloughlin/avo/build"
)

// The layout of a float64, from IEEE 754.
const (
	mantissaBits = 52
	exponentBias = 1023
	signShift    = 63
)

// A precision is the instructions and limits of one floating-point width.
type precision struct {
	name string // the width in bits, as in "float64"

	add, sub, mul, div, min, max instruction
	fma213, fma231, fms213       instruction
	shift, splat                 instruction // shift each lane's bits left; copy one value to every lane

	bits           func(float64) uint64 // the encoding of a value
	bytes          int
	mantissa, bias int // the mantissa's bits and the exponent's bias

	expDegree   int // of the polynomial for 2ʳ on [−½, ½]
	expMaxInput int // bounds |t|, so that 2ᵗ stays a normal number

	// halved says that the data have only the upper half of their bits, so that each vector in memory holds two.
	halved bool
}

var (
	double = precision{
		name: "64",
		add:  VADDPD, sub: VSUBPD, mul: VMULPD, div: VDIVPD, min: VMINPD, max: VMAXPD,
		fma213: VFMADD213PD, fma231: VFMADD231PD, fms213: VFMSUB213PD,
		shift: VPSLLQ, splat: VBROADCASTSD,
		bits: math.Float64bits, bytes: doubleBytes, mantissa: mantissaBits, bias: exponentBias,
		expDegree: 10, expMaxInput: 1020,
	}
	single = precision{
		name: "32",
		add:  VADDPS, sub: VSUBPS, mul: VMULPS, div: VDIVPS, min: VMINPS, max: VMAXPS,
		fma213: VFMADD213PS, fma231: VFMADD231PS, fms213: VFMSUB213PS,
		shift: VPSLLD, splat: VBROADCASTSS,
		bits: singleBits, bytes: 4, mantissa: 23, bias: 127,
		expDegree: 5, expMaxInput: 125,
	}
)

// halfBits of a float32 are a bfloat16.
const halfBits = 16

// withHalvedData returns p for data that take half the memory.
func (p precision) withHalvedData() precision {
	p.halved = true
	return p
}

// columnBytes is the size of one column in a tile of data.
func (p precision) columnBytes() int {
	if p.halved {
		return columnBytes / 2
	}
	return columnBytes
}

// dataName is the width of the data in bits.
func (p precision) dataName() string {
	if p.halved {
		return strconv.Itoa(halfBits)
	}
	return p.name
}

func singleBits(v float64) uint64 { return uint64(math.Float32bits(float32(v))) }
