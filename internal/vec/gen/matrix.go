package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// matrixRows is how many rows times multiplies at once. It is the same as in package vec.
const matrixRows = 32

// times emits, for rows a multiple of matrixRows,
//
//	for i := range rows {
//		dst[i] = 0
//		for j := range n {
//			dst[i] += matrix[j*rows+i] * x[j]
//		}
//	}
func (s isa) times() {
	s.function("times", "func(dst, matrix, x *float64, rows, n int)")
	dst, top, rows := pointer("dst"), pointer("matrix"), integer("rows")
	stride := integer("rows")
	SHLQ(U8(3), stride) // from float64s to bytes
	repeat("rows", rows, matrixRows, func() {
		sums := s.zeros(matrixRows * doubleBytes / s.bytes)
		column := Mem{Base: GP64()}
		x := pointer("x")
		MOVQ(top.Base, column.Base)
		repeat("columns", integer("n"), 1, func() {
			weight := s.register()
			VBROADCASTSD(x, weight)
			for i, sum := range sums {
				VFMADD231PD(column.Offset(i*s.bytes), weight, sum)
			}
			ADDQ(stride, column.Base)
			advance(doubleBytes, x)
		})
		for i, sum := range sums {
			VMOVUPD(sum, dst.Offset(i*s.bytes))
		}
		advance(matrixRows*doubleBytes, dst, top)
	})
	finish()
}
