package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// eachGroup emits dst = f(x) over whole tiles, as many registers at a time as can be interleaved.
// f is also told where its registers lie, in bytes, so that it can read the other pointers.
func (s isa) eachGroup(others []Mem, f func(x group, offsets []int) group) {
	dst, x, n := pointer("dst"), pointer("x"), integer("n")
	atOnce := min(s.interleave, 4) // leaves registers for a logarithm's working
	repeat("group", n, atOnce*s.bytes/doubleBytes, func() {
		in := s.group(atOnce)
		var offsets []int
		for i, r := range in {
			offsets = append(offsets, i*s.bytes)
			VMOVUPD(x.Offset(offsets[i]), r)
		}
		for i, r := range f(in, offsets) {
			VMOVUPD(r, dst.Offset(offsets[i]))
		}
		advance(atOnce*s.bytes, append([]Mem{dst, x}, others...)...)
	})
	finish()
}

// exp emits dst[i] = math.Exp(x[i]), within the normal numbers.
func (s isa) exp() {
	s.function("exp", "func(dst, x *float64, n int)")
	w := &walk{isa: s, precision: double}
	s.eachGroup(nil, func(t group, _ []int) group {
		apply(VMULPD, s.constant(double, math.Log2E), t, t)
		w.clamp(t, w.min, w.expMaxInput)
		w.clamp(t, w.max, -w.expMaxInput)
		for i, power := range w.exp2(t) {
			VMULPD(power, t[i], t[i])
		}
		return t
	})
}

// log emits dst[i] = math.Log(x[i]) for positive normal numbers, and NaN for NaN and +Inf.
func (s isa) log() {
	s.function("log", "func(dst, x *float64, n int)")
	s.eachGroup(nil, func(x group, _ []int) group {
		// The bits of a NaN or an infinity would pass for a large number. x − x keeps them apart.
		spoiled := s.group(len(x))
		for i := range x {
			VSUBPD(x[i], x[i], spoiled[i])
		}
		half := s.constant(double, -0.5)
		for i, r := range s.minusTwoLog(x) {
			VFMADD231PD(half, r, spoiled[i])
		}
		return spoiled
	})
}

// divide emits dst[i] = x[i] / y[i].
func (s isa) divide() {
	s.function("divide", "func(dst, x, y *float64, n int)")
	y := pointer("y")
	s.eachGroup([]Mem{y}, func(x group, offsets []int) group {
		for i, r := range x {
			VDIVPD(y.Offset(offsets[i]), r, r)
		}
		return x
	})
}

// squareRoot emits dst[i] = math.Sqrt(x[i]).
func (s isa) squareRoot() {
	s.function("squareRoot", "func(dst, x *float64, n int)")
	s.eachGroup(nil, func(x group, _ []int) group {
		for _, r := range x {
			VSQRTPD(r, r)
		}
		return x
	})
}

// addProduct emits dst[i] = z[i] + a*x[i]*y[i].
func (s isa) addProduct() {
	s.function("addProduct", "func(dst, x, y, z *float64, n int, a float64)")
	y, z := pointer("y"), pointer("z")
	a := s.argument("a")
	s.eachGroup([]Mem{y, z}, func(x group, offsets []int) group {
		for i, r := range x {
			VMULPD(y.Offset(offsets[i]), r, r)
			VFMADD213PD(z.Offset(offsets[i]), a, r)
		}
		return x
	})
}

// combine emits dst[i] = a*x[i] + b*y[i].
func (s isa) combine() {
	s.function("combine", "func(dst, x, y *float64, n int, a, b float64)")
	y := pointer("y")
	a, b := s.argument("a"), s.argument("b")
	s.eachGroup([]Mem{y}, func(x group, offsets []int) group {
		for i, r := range x {
			VMULPD(a, r, r)
			VFMADD231PD(y.Offset(offsets[i]), b, r)
		}
		return x
	})
}

// bound emits dst[i] = max(low, min(x[i], high)).
func (s isa) bound() {
	s.function("bound", "func(dst, x *float64, n int, low, high float64)")
	low, high := s.argument("low"), s.argument("high")
	s.eachGroup(nil, func(x group, _ []int) group {
		for _, r := range x {
			VMINPD(r, high, r)
			VMAXPD(r, low, r)
		}
		return x
	})
}

// polynomial emits dst[i] = Σ coef[k]·x[i]ᵏ by Horner's rule, for a degree of 1 or more.
func (s isa) polynomial() {
	s.function("polynomial", "func(dst, x, coef *float64, n, degree int)")
	s.eachGroup(nil, func(x group, _ []int) group {
		k := integer("degree")
		coefficient := pointer("coef").Idx(k, doubleBytes)
		sum := s.group(len(x))
		for _, r := range sum {
			VBROADCASTSD(coefficient, r)
		}
		Label("term")
		DECQ(k)
		next := s.register()
		VBROADCASTSD(coefficient, next)
		apply(VFMADD213PD, next, x, sum)
		JNZ(LabelRef("term"))
		return sum
	})
}

// predictTiles emits, over the rows x of the tiles, dst[i] = dot(x[i], coef).
func (s isa) predictTiles() {
	s.function("predictTiles", "func(dst, data, coef *float64, cols, tiles int)")
	w := s.walk(noLink, double)
	dst := pointer("dst")
	w.eachTile(func() {
		for _, part := range s.parts() {
			for k, t := range w.predict(part) {
				VMOVUPD(t, dst.Offset(k*vectorBytes+part))
			}
		}
		advance(columnBytes, dst)
	})
	finish()
}

// weighTiles emits, over the rows x of the tiles, grad[j] = Σ slopes[i]·x[i][j]. sums is as in gradient.
func (s isa) weighTiles() {
	s.function("weighTiles", "func(grad, sums, data, slopes *float64, cols, tiles int)")
	w := s.walk(noLink, double)
	slopes := pointer("slopes")
	w.clearSums()
	w.eachTile(func() {
		for _, part := range s.parts() {
			r := s.group(depth)
			for k := range r {
				VMOVUPD(slopes.Offset(k*vectorBytes+part), r[k])
			}
			column, sum := Mem{Base: GP64()}, pointer("sums")
			MOVQ(w.data.Base, column.Base)
			w.repeatCols(func() {
				w.reduceColumn(r, column.Offset(part), sum.Offset(part))
				advance(columnBytes, column)
				advance(vectorBytes, sum)
			})
		}
		advance(columnBytes, slopes)
	})
	w.addLanes()
	finish()
}
