package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// gradient emits, over the rows x of the tiles,
//
//	clear(grad)
//	for i := range x {
//		power := math.Exp2(dot(x[i], coef))
//		residual := power - y[i]
//		if link == logit {
//			residual = 1 / (1 + power)
//		}
//		for j := range cols {
//			grad[j] += residual * x[i][j]
//		}
//	}
//
// sums is scratch, a logical vector for each column.
func (s isa) gradient(l link, p precision) {
	s.function(string(l)+"Gradient"+p.dataName(), fmt.Sprintf("func(grad *float64, sums, data, coef *float%s, cols, tiles int)", p.name))
	w := s.walk(l, p)
	w.clearSums()
	if s.interleave < depth {
		w.reduceTiles()
	} else {
		w.reduceTilesOverlapped()
	}
	w.addLanes()
	finish()
}

func (w *walk) clearSums() {
	sums := pointer("sums")
	zero := w.constant(w.precision, 0)
	w.repeatCols(func() {
		for _, part := range w.parts() {
			VMOVUPD(zero, sums.Offset(part))
		}
		advance(vectorBytes, sums)
	})
}

// reduceTiles adds every tile's share to the sums, one tile after another.
func (w *walk) reduceTiles() {
	w.eachTile(func() {
		for _, part := range w.parts() {
			t := w.predict(part)
			w.reduce(part, w.residuals(part, t))
		}
	})
}

// reduceTilesOverlapped fetches and predicts the next tile while it reduces this one.
// It needs a logical vector to be one register, and registers for two tiles.
func (w *walk) reduceTilesOverlapped() {
	t := w.predict(0)
	DECQ(w.tilesLeft) // the last tile has no next one
	w.eachTile(func() {
		r := w.residuals(0, t)
		for _, v := range t {
			w.splat(pooled(0), v)
		}
		w.eachColumnAndSum(func(column, coef, sum Mem) {
			inNextTile := column.Idx(w.tileBytes, 1)
			w.predictColumn(t, inNextTile, coef)
			w.reduceColumn(r, column, sum)
		})
	})
	w.reduce(0, w.residuals(0, t))
}

// residuals returns mean(η) − y for the predictors t. It overwrites their registers, but leaves t naming them.
func (w *walk) residuals(part int, t group) (r group) {
	for x := range slices.Chunk(slices.Clone(t), w.interleave) {
		w.clamp(x, w.min, w.expMaxInput)
		w.clamp(x, w.max, -w.expMaxInput)
		power := w.exp2(x)
		if w.link == logit {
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
func (w *walk) reduceColumn(r group, column, sum Mem) {
	even, odd := w.register(), w.register()
	VMOVUPD(sum, even)
	first, second := w.pairOf(column, 0)
	w.precision.mul(second, r[1], odd)
	w.fma231(first, r[0], even)
	for k := 2; k < depth; k += 2 {
		first, second = w.pairOf(column, k)
		w.fma231(first, r[k], even)
		w.fma231(second, r[k+1], odd)
	}
	w.add(odd, even, even)
	VMOVUPD(even, sum)
}

// reduce adds one part of the tile's share to every column's sum.
func (w *walk) reduce(part int, r group) {
	w.eachColumnAndSum(func(column, _, sum Mem) { w.reduceColumn(r, column.Offset(part), sum.Offset(part)) })
}

// addLanes adds up each column's lanes in a fixed tree, and stores the result in grad.
func (w *walk) addLanes() {
	sums, grad := pointer("sums"), pointer("grad")
	w.repeatCols(func() {
		half, quarter := YMM(), XMM()
		VMOVUPD(sums, half)
		w.add(sums.Offset(vectorBytes/2), half, half)
		VEXTRACTF128(U8(1), half, quarter)
		w.add(half.AsX(), quarter, quarter)
		if w.precision.bytes == single.bytes {
			// Four float32s are left. They are added in float64.
			VCVTPS2PD(quarter, half)
			VEXTRACTF128(U8(1), half, quarter)
			VADDPD(half.AsX(), quarter, quarter)
		}
		VHADDPD(quarter, quarter, quarter)
		VMOVSD(quarter, grad)
		advance(vectorBytes, sums)
		advance(doubleBytes, grad)
	})
}

// potential emits, over the rows x of the tiles,
//
//	for i := range x {
//		t := dot(x[i], coef)
//		switch link {
//		case logit:
//			linear += min(t, 0)
//			powers *= 1 + math.Exp2(-math.Abs(t)) // a product saves a logarithm per row
//		case log:
//			linear += y[i] * t
//			powers += math.Exp2(t)
//		}
//	}
//
// It leaves linear and powers in out, as two logical vectors whose lanes the caller combines.
func (s isa) potential(l link) {
	s.function(string(l)+"Potential", "func(out, data, coef *float64, cols, tiles int)")
	w := s.walk(l, double)
	linear := pointer("out")
	powers := linear.Offset(vectorBytes)
	identity := 0.0
	if l == logit {
		identity = 1
	}
	for _, part := range s.parts() {
		VMOVUPD(s.constant(double, 0), linear.Offset(part))
		VMOVUPD(s.constant(double, identity), powers.Offset(part))
	}
	w.eachTile(func() {
		for _, part := range s.parts() {
			t := w.predict(part)
			w.gatherLinear(part, t, linear.Offset(part))
			w.gatherPowers(t, powers.Offset(part))
		}
	})
	finish()
}

// gatherLinear adds min(t, 0) to out under the logit link, and y·t under the log link.
func (w *walk) gatherLinear(part int, t group, out Mem) {
	sum := w.register()
	VMOVUPD(out, sum)
	for k := range t {
		if w.link == logit {
			negative := w.constant(double, 0)
			VMINPD(t[k], negative, negative)
			VADDPD(negative, sum, sum)
		} else {
			VFMADD231PD(w.response(part, k), t[k], sum)
		}
	}
	VMOVUPD(sum, out)
}

// gatherPowers multiplies out by 1 + 2^−|t| under the logit link, and adds 2ᵗ to it under the log link. It overwrites t.
func (w *walk) gatherPowers(t group, out Mem) {
	if w.link == logit {
		apply(w.or, w.pattern(1<<signShift), t, t) // −|t|
	} else {
		w.clamp(t, w.min, w.expMaxInput)
	}
	w.clamp(t, w.max, -w.expMaxInput)
	for x := range slices.Chunk(t, w.interleave) {
		power := w.exp2(x)
		total := w.register()
		VMOVUPD(out, total)
		for i := range x {
			if w.link == logit {
				VMULPD(power[i], x[i], x[i])
				VFMADD231PD(total, x[i], total)
			} else {
				VFMADD231PD(power[i], x[i], total)
			}
		}
		VMOVUPD(total, out)
	}
}
