package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// sweep runs wide on each register of each whole logical vector, then scalar on each element left.
// It tells wide which part of the vector that register is, and its offset in bytes.
func (s isa) sweep(n reg.Register, pointers []Mem, wide func(part, offset int), scalar func()) {
	repeat("wide", n, lanes, func() {
		for part, offset := range s.parts() {
			wide(part, offset)
		}
		advance(vectorBytes, pointers...)
	})
	repeat("scalar", n, 1, func() {
		scalar()
		advance(doubleBytes, pointers...)
	})
}

// returnSum adds the eight lanes of sum in a fixed tree, then tail, and returns the result.
func (s isa) returnSum(sum group, tail reg.VecVirtual) {
	four, two, one := YMM(), XMM(), XMM()
	if len(sum) == 1 {
		VEXTRACTF64X4(U8(1), sum[0], four)
		VADDPD(sum[0].AsY(), four, four)
	} else {
		VADDPD(sum[0], sum[1], four)
	}
	VEXTRACTF128(U8(1), four, two)
	VADDPD(four.AsX(), two, two)
	VUNPCKHPD(two, two, one)
	VADDSD(two, tail, tail)
	VADDSD(one, tail, tail)
	VZEROUPPER()
	Store(tail, ReturnIndex(0))
	RET()
}

func scalarZero() reg.VecVirtual {
	r := XMM()
	VXORPD(r, r, r)
	return r
}

// axpby emits
//
//	for i := range n {
//		y[i] = a*x[i] + b*y[i]
//	}
func (s isa) axpby() {
	s.function("axpby", "func(y, x *float64, n int, a, b float64)")
	y, x, n := pointer("y"), pointer("x"), integer("n")
	a, b := s.argument("a"), s.argument("b")
	s.sweep(n, []Mem{x, y}, func(_, at int) {
		r := s.register()
		VMULPD(y.Offset(at), b, r)
		VFMADD231PD(x.Offset(at), a, r)
		VMOVUPD(r, y.Offset(at))
	}, func() {
		r := XMM()
		VMULSD(y, b.AsX(), r)
		VFMADD231SD(x, a.AsX(), r)
		VMOVSD(r, y)
	})
	finish()
}

// mul emits
//
//	for i := range n {
//		dst[i] = x[i] * y[i]
//	}
func (s isa) mul() {
	s.function("mul", "func(dst, x, y *float64, n int)")
	dst, x, y, n := pointer("dst"), pointer("x"), pointer("y"), integer("n")
	s.sweep(n, []Mem{dst, x, y}, func(_, at int) {
		r := s.register()
		VMOVUPD(x.Offset(at), r)
		VMULPD(y.Offset(at), r, r)
		VMOVUPD(r, dst.Offset(at))
	}, func() {
		r := XMM()
		VMOVSD(x, r)
		VMULSD(y, r, r)
		VMOVSD(r, dst)
	})
	finish()
}

// dot emits
//
//	for i := range n {
//		sum += x[i] * y[i]
//	}
//	return sum
func (s isa) dot() {
	const unroll = 4 // logical vectors a turn, each with a sum of its own so that the additions overlap
	s.function("dot", "func(x, y *float64, n int) float64")
	x, y, n := pointer("x"), pointer("y"), integer("n")
	parts := len(s.parts())
	sums := s.zeros(unroll * parts)
	tail := scalarZero()
	product := func(sum, at int) {
		r := s.register()
		VMOVUPD(x.Offset(at), r)
		VFMADD231PD(y.Offset(at), r, sums[sum])
	}
	CMPQ(n, U8(lanes*unroll))
	JL(LabelRef("wide")) // short slices go straight to the first loop of sweep
	repeat("unrolled", n, lanes*unroll, func() {
		for i := range sums {
			product(i, i*s.bytes)
		}
		advance(unroll*vectorBytes, x, y)
	})
	for i := parts; i < len(sums); i++ {
		VADDPD(sums[i], sums[i%parts], sums[i%parts])
	}
	s.sweep(n, []Mem{x, y}, product, func() {
		r := XMM()
		VMOVSD(x, r)
		VFMADD231SD(y, r, tail)
	})
	s.returnSum(sums[:parts], tail)
}

// kick emits
//
//	for i := range n {
//		old, change := v[i], a*f[i]
//		v[i] = old + change
//		sum += change * (old + v[i])
//	}
//	return sum
func (s isa) kick() {
	s.function("kick", "func(v, f *float64, n int, a float64) float64")
	v, f, n := pointer("v"), pointer("f"), integer("n")
	a := s.argument("a")
	sums := s.zeros(len(s.parts()))
	tail := scalarZero()
	s.sweep(n, []Mem{v, f}, func(part, at int) {
		old, change, next := s.register(), s.register(), s.register()
		VMOVUPD(v.Offset(at), old)
		VMULPD(f.Offset(at), a, change)
		VADDPD(change, old, next)
		VMOVUPD(next, v.Offset(at))
		VADDPD(next, old, old)
		VFMADD231PD(change, old, sums[part])
	}, func() {
		old, change, next := XMM(), XMM(), XMM()
		VMOVSD(v, old)
		VMULSD(f, a.AsX(), change)
		VADDSD(change, old, next)
		VMOVSD(next, v)
		VADDSD(next, old, old)
		VFMADD231SD(change, old, tail)
	})
	s.returnSum(sums, tail)
}

// rekick emits kick, axpby and kick again, in one pass:
//
//	for i := range n {
//		change := a * f[i]
//		kicked := v[i] + change
//		fresh := keep*kicked + noise*xi[i]
//		ends := v[i] + kicked + fresh + (fresh + change) // v before and after each kick
//		v[i] = fresh + change
//		sum += change * ends
//	}
//	return sum
func (s isa) rekick() {
	s.function("rekick", "func(v, f, xi *float64, n int, a, keep, noise float64) float64")
	v, f, xi, n := pointer("v"), pointer("f"), pointer("xi"), integer("n")
	a, keep, noise := s.argument("a"), s.argument("keep"), s.argument("noise")
	sums := s.zeros(len(s.parts()))
	tail := scalarZero()
	s.sweep(n, []Mem{v, f, xi}, func(part, at int) {
		change, ends, next := s.register(), s.register(), s.register()
		VMULPD(f.Offset(at), a, change)
		VADDPD(v.Offset(at), change, next)
		VADDPD(v.Offset(at), next, ends)
		VMULPD(keep, next, next)
		VFMADD231PD(xi.Offset(at), noise, next)
		VADDPD(next, ends, ends)
		VADDPD(change, next, next)
		VMOVUPD(next, v.Offset(at))
		VADDPD(next, ends, ends)
		VFMADD231PD(change, ends, sums[part])
	}, func() {
		change, ends, next := XMM(), XMM(), XMM()
		VMULSD(f, a.AsX(), change)
		VADDSD(v, change, next)
		VADDSD(v, next, ends)
		VMULSD(keep.AsX(), next, next)
		VFMADD231SD(xi, noise.AsX(), next)
		VADDSD(next, ends, ends)
		VADDSD(change, next, next)
		VMOVSD(next, v)
		VADDSD(next, ends, ends)
		VFMADD231SD(change, ends, tail)
	})
	s.returnSum(sums, tail)
}
