package main

import (
	"fmt"
	"math"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A tile holds depth logical vectors of each column. Under the log link the response follows them.
const (
	depth       = 8
	columnBytes = depth * vectorBytes
)

type link string

const (
	logit link = "logit"
	log   link = "log"
)

// A walk is a kernel's way through its tiles.
type walk struct {
	isa
	precision
	data       Mem
	left, size reg.Register // tiles to go, and the bytes in one
	loops      *int
}

func (s isa) walk(l link, p precision) walk {
	w := walk{s, p, pointer("data"), Load(Param("tiles"), GP64()), Load(Param("cols"), GP64()), new(int)}
	if l == log {
		INCQ(w.size)
	}
	IMUL3Q(U32(columnBytes), w.size, w.size)
	return w
}

// columns runs body on each column of the tile, with each of the other pointers moving on by its stride.
func (w walk) columns(body func(column, coef, sums Mem), withSums bool) {
	column, coef, sums := Mem{Base: GP64()}, pointer("coef"), Mem{}
	if withSums {
		sums = pointer("sums")
	}
	MOVQ(w.data.Base, column.Base)
	w.eachColumn(func() {
		body(column, coef, sums)
		advance(columnBytes, column)
		if advance(w.precision.bytes, coef); withSums {
			advance(vectorBytes, sums)
		}
	})
}

func (w walk) eachColumn(body func()) {
	*w.loops++
	count, label := Load(Param("cols"), GP64()), fmt.Sprint("column", *w.loops)
	Label(label)
	body()
	DECQ(count)
	JNZ(LabelRef(label))
}

// predictColumn adds a column's share to the predictors t.
func (w walk) predictColumn(t group, column, coef Mem) {
	b := w.register()
	w.splat(coef, b)
	for k := range t {
		w.fma231(column.Offset(k*vectorBytes), b, t[k])
	}
}

// predict returns the predictors of one part of the tile.
func (w walk) predict(part int) group {
	t := w.zeros(depth)
	w.columns(func(column, coef, _ Mem) { w.predictColumn(t, column.Offset(part), coef) }, false)
	return t
}

// response addresses the k-th vector of the tile's last column.
func (w walk) response(part, k int) Mem {
	return w.data.Idx(w.size, 1).Offset(k*vectorBytes + part - columnBytes)
}

// exp2 returns 2ᵗ as the product of two factors, the first of which replaces t. It needs |t| ≤ expMaxInput.
func (w walk) exp2(t group) (power group) {
	// Adding magic rounds t to an integer and leaves it, biased, in the low bits.
	magic, power, whole := w.constant(w.precision, math.Ldexp(1.5, w.mantissa)+float64(w.bias)), w.group(len(t)), w.group(len(t))
	apply(w.add, magic, t, power)
	apply(w.sub, magic, power, whole)
	for i := range t {
		w.sub(whole[i], t[i], whole[i])
	}
	apply(w.shift, U8(w.mantissa), power, power)
	copy(t, w.horner(w.precision, whole, economise(w.expDegree, -0.5, 0.5, func(k int) float64 { return taylor(math.Ln2, k) })))
	return power
}

// clamp bounds t with min or max. NaN stays NaN.
func (w walk) clamp(t group, op instruction, bound int) {
	limit := w.constant(w.precision, float64(bound))
	for _, r := range t {
		op(r, limit, r)
	}
}

// residuals returns mean(η) − y for the predictors t.
func (w walk) residuals(l link, part int, t group) (r group) {
	for x := range slices.Chunk(slices.Clone(t), w.interleave) {
		w.clamp(x, w.min, w.expMaxInput)
		w.clamp(x, w.max, -w.expMaxInput)
		power := w.exp2(x)
		if l == logit {
			one := w.constant(w.precision, 1)
			for i := range x {
				w.fma213(one, power[i], x[i])
				w.div(x[i], one, x[i])
			}
		} else {
			for i := range x {
				w.fms213(w.response(part, len(r)+i), power[i], x[i])
			}
		}
		r = append(r, x...)
	}
	return r
}

// reduceColumn adds a column's products with the residuals to the lanes of its sum.
func (w walk) reduceColumn(r group, column, sum Mem) {
	even, odd := w.register(), w.register()
	VMOVUPD(sum, even)
	w.precision.mul(column.Offset(vectorBytes), r[1], odd)
	w.fma231(column, r[0], even)
	for k := 2; k < depth; k += 2 {
		w.fma231(column.Offset(k*vectorBytes), r[k], even)
		w.fma231(column.Offset((k+1)*vectorBytes), r[k+1], odd)
	}
	w.add(odd, even, even)
	VMOVUPD(even, sum)
}

func (w walk) reduce(part int, r group) {
	w.columns(func(column, _, sums Mem) { w.reduceColumn(r, column.Offset(part), sums.Offset(part)) }, true)
}

// gradient sets grad[j] to Σ xᵢⱼ(mean(ηᵢ) − yᵢ). sums is scratch, a logical vector for each column.
func (s isa) gradient(l link, p precision) {
	s.function(string(l)+"Gradient"+p.name, fmt.Sprintf("func(grad *float64, sums, data, coef *float%s, cols, tiles int)", p.name))
	w := s.walk(l, p)
	sums, zero := pointer("sums"), s.constant(p, 0)
	w.eachColumn(func() {
		for _, part := range s.parts() {
			VMOVUPD(zero, sums.Offset(part))
		}
		advance(vectorBytes, sums)
	})
	if s.interleave < depth {
		repeat("tile", w.left, 1, func() {
			for _, part := range s.parts() {
				w.reduce(part, w.residuals(l, part, w.predict(part)))
			}
			ADDQ(w.size, w.data.Base)
		})
	} else {
		// With registers to spare, the next tile is fetched and predicted while this one is reduced.
		t := w.predict(0)
		DECQ(w.left)
		repeat("tile", w.left, 1, func() {
			r := w.residuals(l, 0, t)
			for _, v := range t {
				p.splat(pooled(0), v)
			}
			w.columns(func(column, coef, sums Mem) {
				w.predictColumn(t, column.Idx(w.size, 1), coef)
				w.reduceColumn(r, column, sums)
			}, true)
			ADDQ(w.size, w.data.Base)
		})
		w.reduce(0, w.residuals(l, 0, t))
	}
	w.addLanes()
	finish()
}

// addLanes adds up each column's lanes in a fixed tree, and stores the result in grad.
func (w walk) addLanes() {
	sums, grad := pointer("sums"), pointer("grad")
	w.eachColumn(func() {
		half, quarter := YMM(), XMM()
		VMOVUPD(sums, half)
		w.add(sums.Offset(vectorBytes/2), half, half)
		VEXTRACTF128(U8(1), half, quarter)
		if w.add(half.AsX(), quarter, quarter); w.precision.bytes == 4 {
			VCVTPS2PD(quarter, half)
			VEXTRACTF128(U8(1), half, quarter)
			VADDPD(half.AsX(), quarter, quarter)
		}
		VHADDPD(quarter, quarter, quarter)
		VMOVSD(quarter, grad)
		advance(vectorBytes, sums)
		advance(8, grad)
	})
}

// potential leaves two logical vectors in out. Under the log link their lanes add up to
// Σ yᵢtᵢ and Σ 2^tᵢ. Under the logit link the first adds up to Σ min(tᵢ, 0), and the
// second multiplies up to Π (1 + 2^−|tᵢ|), which saves a logarithm per row.
func (s isa) potential(l link) {
	s.function(string(l)+"Potential", "func(out, data, coef *float64, cols, tiles int)")
	w, out := s.walk(l, double), pointer("out")
	for _, part := range s.parts() {
		VMOVUPD(s.constant(double, 0), out.Offset(part))
		VMOVUPD(s.constant(double, map[link]float64{logit: 1, log: 0}[l]), out.Offset(vectorBytes+part))
	}
	repeat("tile", w.left, 1, func() {
		for _, part := range s.parts() {
			t, sum := w.predict(part), s.register()
			VMOVUPD(out.Offset(part), sum)
			for k := range t {
				if l == logit {
					negative := s.constant(double, 0)
					VMINPD(t[k], negative, negative)
					VADDPD(negative, sum, sum)
				} else {
					VFMADD231PD(w.response(part, k), t[k], sum)
				}
			}
			VMOVUPD(sum, out.Offset(part))
			if l == logit {
				apply(s.or, s.pattern(1<<63), t, t)
			} else {
				w.clamp(t, w.min, w.expMaxInput)
			}
			w.clamp(t, w.max, -w.expMaxInput)
			for x := range slices.Chunk(t, s.interleave) {
				power, total := w.exp2(x), s.register()
				VMOVUPD(out.Offset(vectorBytes+part), total)
				for i := range x {
					if l == logit {
						VMULPD(power[i], x[i], x[i])
						VFMADD231PD(total, x[i], total)
					} else {
						VFMADD231PD(power[i], x[i], total)
					}
				}
				VMOVUPD(total, out.Offset(vectorBytes+part))
			}
		}
		ADDQ(w.size, w.data.Base)
	})
	finish()
}
