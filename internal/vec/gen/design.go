package main

import (
	"fmt"
	"math"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// A tile holds depth logical vectors of each column: the response first, then
// a column that is 1 on real rows and 0 on padding, then the predictors.
const (
	depth       = 8
	columnBytes = depth * vectorBytes
)

type link string

const (
	logit link = "logit"
	log   link = "log"
)

// A tile addresses one register's worth of each vector in the current tile.
type tile struct {
	Mem
	part int
}

func (t tile) response(k int) Mem { return t.Offset(k*vectorBytes + t.part) }
func (t tile) mask(k int) Mem     { return t.response(k).Offset(columnBytes) }

// columns runs body on each predictor column, with side moving on by stride bytes each time.
func (t tile) columns(name, side string, stride int, body func(column tile, side Mem)) {
	column, other, count := tile{Mem{Base: GP64()}, t.part}, pointer(side), Load(Param("cols"), GP64())
	LEAQ(t.Offset(columnBytes), column.Base)
	label := fmt.Sprint(name, t.part)
	Label(label)
	body(column, other)
	advance(columnBytes, column.Mem)
	advance(stride, other)
	DECQ(count)
	JNZ(LabelRef(label))
}

// tiles runs body on each part of each tile, with that part's linear predictor.
func (s isa) tiles(p precision, body func(t tile, eta group)) {
	data, count, size := pointer("data"), Load(Param("tiles"), GP64()), Load(Param("cols"), GP64())
	INCQ(size)
	IMUL3Q(U32(columnBytes), size, size)
	repeat("tile", count, 1, func() {
		for _, part := range s.parts() {
			t, eta := tile{data, part}, s.zeros(depth)
			t.columns("predict", "coef", p.bytes, func(column tile, coef Mem) {
				b := s.register()
				p.splat(coef, b)
				for k := range eta {
					p.fma231(column.response(k), b, eta[k])
				}
			})
			body(t, eta)
		}
		ADDQ(size, data.Base)
	})
	finish()
}

// exp replaces x by exp(x), with x clamped to where the result is a normal number. NaN stays NaN.
func (s isa) exp(p precision, all group) {
	const ln2High = 0.693359375 // few enough bits that its product with the exponent is exact
	for x := range slices.Chunk(all, s.interleave) {
		high, low := s.constant(p, float64(p.expMaxInput)), s.constant(p, -float64(p.expMaxInput))
		for _, r := range x {
			p.min(r, high, r)
			p.max(r, low, r)
		}
		// Adding magic rounds x/ln 2 to an integer and leaves it, biased, in the low bits.
		magic := math.Ldexp(1.5, p.mantissa) + float64(p.bias)
		scale, whole := make(group, len(x)), s.group(len(x))
		for i := range scale {
			scale[i] = s.constant(p, magic)
		}
		apply(p.fma231, s.constant(p, math.Log2E), x, scale)
		apply(p.sub, s.constant(p, magic), scale, whole)
		apply(p.fma231, s.constant(p, -ln2High), whole, x)
		apply(p.fma231, s.constant(p, ln2High-math.Ln2), whole, x)
		apply(p.shift, U8(p.mantissa), scale, scale)
		series := s.horner(p, x, p.expDegree, func(k int) float64 { return 1 / factorial(k) })
		for i := range x {
			p.mul(scale[i], series[i], x[i])
		}
	}
}

// gradient adds xᵢⱼ(mean(ηᵢ) − yᵢ) to the lanes of sums[j].
func (s isa) gradient(l link, p precision) {
	s.function(string(l)+"Gradient"+p.name, fmt.Sprintf("func(sums, data, coef *float%s, cols, tiles int)", p.name))
	s.tiles(p, func(t tile, r group) {
		if l == logit {
			apply(p.mul, s.constant(p, -1), r, r)
		}
		s.exp(p, r)
		if l == logit {
			apply(p.add, s.constant(p, 1), r, r)
		}
		for k := range r {
			mask := s.register()
			VMOVUPD(t.mask(k), mask)
			if l == logit {
				p.div(r[k], mask, r[k])
				p.sub(t.response(k), r[k], r[k])
			} else {
				p.fms213(t.response(k), mask, r[k])
			}
		}
		t.columns("reduce", "sums", vectorBytes, func(column tile, sums Mem) {
			even, odd := s.register(), s.register()
			VMOVUPD(sums.Offset(t.part), even)
			p.mul(column.response(1), r[1], odd)
			p.fma231(column.response(0), r[0], even)
			for k := 2; k < depth; k += 2 {
				p.fma231(column.response(k), r[k], even)
				p.fma231(column.response(k+1), r[k+1], odd)
			}
			p.add(odd, even, even)
			VMOVUPD(even, sums.Offset(t.part))
		})
	})
}

// potential adds each row's term to the first vector of out. The logit link's
// log(1 + e^−|η|) is left as a factor of the second, which saves a logarithm per row.
func (s isa) potential(l link) {
	s.function(string(l)+"Potential", "func(out, data, coef *float64, cols, tiles int)")
	s.tiles(double, func(t tile, eta group) {
		out, sum := pointer("out").Offset(t.part), s.register()
		VMOVUPD(out, sum)
		for k := range eta {
			VFNMADD231PD(t.response(k), eta[k], sum)
			if l == logit {
				positive := s.constant(double, 0)
				VMAXPD(eta[k], positive, positive)
				VADDPD(positive, sum, sum)
			}
		}
		VMOVUPD(sum, out)
		if l == logit {
			out = out.Offset(vectorBytes)
			apply(s.or, s.pattern(1<<63), eta, eta)
		}
		s.exp(double, eta)
		VMOVUPD(out, sum)
		for k := range eta {
			if l == logit {
				VMULPD(t.mask(k), eta[k], eta[k])
				VFMADD231PD(sum, eta[k], sum)
			} else {
				VFMADD231PD(t.mask(k), eta[k], sum)
			}
		}
		VMOVUPD(sum, out)
	})
}
