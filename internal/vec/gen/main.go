// Command gen writes the assembly of package vec. Every kernel is described
// once, over a logical vector of 64 bytes. AVX-512 holds that vector in one
// register and AVX2 in two, so both run the same operations on the same lanes
// and give the same bits.
//
// The upper-case functions come from avo, and each emits the instruction of that
// name. Operands are in Go's order, with the destination last:
//
//	VSUBPD(a, b, c)       c = b − a
//	VDIVPD(a, b, c)       c = b / a
//	VMINPD(a, b, c)       c = min(a, b), or a if either is NaN
//	VFMADD231PD(a, b, c)  c = c + a·b
//	VFNMADD231PD(a, b, c) c = c − a·b
//	VFMADD213PD(a, b, c)  c = b·c + a
//	VFMSUB213PD(a, b, c)  c = b·c − a
package main

import (
	. "github.com/mmcloughlin/avo/build"
)

func main() {
	for _, set := range []isa{avx2, avx512} {
		set.axpby()
		set.mul()
		set.dot()
		set.kick()
		set.rekick()
		set.times()
		set.normals()
		set.exp()
		set.log()
		set.divide()
		set.squareRoot()
		set.addProduct()
		set.combine()
		set.bound()
		set.polynomial()
		set.predictTiles()
		set.weighTiles()
		for _, link := range []link{logit, log} {
			set.gradient(link, double)
			set.gradient(link, single)
			set.gradient(link, single.withHalvedData())
			set.potential(link)
		}
	}
	Generate()
}
