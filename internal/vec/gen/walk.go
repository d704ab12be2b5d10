package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A tile holds depth logical vectors of each column. Under the log link the response follows them.
const (
	depth       = 8
	columnBytes = depth * vectorBytes
)

// A link is a vec.Link, spelt as it begins its kernels' names.
type link string

const (
	logit link = "logit"
	log   link = "log"
	// noLink is for tiles that hold the model matrix alone.
	noLink link = ""
)

// A walk is a kernel's way through its tiles. Its methods take a part, which is
// the byte offset of one register within each logical vector.
type walk struct {
	isa
	precision
	link      link
	data      Mem // the current tile
	tilesLeft reg.Register
	tileBytes reg.Register
	loops     int // column loops so far, to give each a label of its own
}

// walk loads the parameters data, tiles and cols, and stands at the first tile.
func (s isa) walk(l link, p precision) *walk {
	w := &walk{isa: s, precision: p, link: l}
	w.data = pointer("data")
	w.tilesLeft = integer("tiles")
	w.tileBytes = integer("cols")
	if l == log {
		INCQ(w.tileBytes) // the response
	}
	IMUL3Q(U32(p.columnBytes()), w.tileBytes, w.tileBytes)
	return w
}

// eachTile runs body on each tile that is left.
func (w *walk) eachTile(body func()) {
	repeat("tile", w.tilesLeft, 1, func() {
		body()
		ADDQ(w.tileBytes, w.data.Base)
	})
}

// repeatCols runs body cols times, which must be at least once.
func (w *walk) repeatCols(body func()) {
	w.loops++
	label := fmt.Sprint("column", w.loops)
	count := integer("cols")
	Label(label)
	body()
	DECQ(count)
	JNZ(LabelRef(label))
}

// eachColumn runs body on each column of the tile and its coefficient.
func (w *walk) eachColumn(body func(column, coef Mem)) {
	column := Mem{Base: GP64()}
	coef := pointer("coef")
	MOVQ(w.data.Base, column.Base)
	w.repeatCols(func() {
		body(column, coef)
		advance(w.columnBytes(), column)
		advance(w.precision.bytes, coef)
	})
}

// eachColumnAndSum is eachColumn with the column's vector of sums too.
func (w *walk) eachColumnAndSum(body func(column, coef, sum Mem)) {
	column := Mem{Base: GP64()}
	coef, sum := pointer("coef"), pointer("sums")
	MOVQ(w.data.Base, column.Base)
	w.repeatCols(func() {
		body(column, coef, sum)
		advance(w.columnBytes(), column)
		advance(w.precision.bytes, coef)
		advance(vectorBytes, sum)
	})
}

// predictColumn adds a column's share to the predictors t.
func (w *walk) predictColumn(t group, column, coef Mem) {
	b := w.register()
	w.splat(coef, b)
	for k := 0; k < len(t); k += 2 {
		first, second := w.pairOf(column, k)
		w.fma231(first, b, t[k])
		w.fma231(second, b, t[k+1])
	}
}

// pairOf returns the vectors k and k+1 of a column, for an even k. Halved, they are the upper and the lower halves of one's lanes.
func (w *walk) pairOf(column Mem, k int) (first, second Op) {
	if !w.halved {
		return column.Offset(k * vectorBytes), column.Offset((k + 1) * vectorBytes)
	}
	const upperHalves = 0xffff0000_ffff0000
	upper, lower := w.register(), w.register()
	VMOVUPD(column.Offset(k/2*vectorBytes), lower)
	w.and(w.pattern(upperHalves), lower, upper)
	w.shift(U8(halfBits), lower, lower)
	return upper, lower
}

// predict returns the predictors of one part of the tile.
func (w *walk) predict(part int) group {
	t := w.zeros(depth)
	w.eachColumn(func(column, coef Mem) { w.predictColumn(t, column.Offset(part), coef) })
	return t
}

// response returns the k-th vector of the tile's last column.
func (w *walk) response(part, k int) Op {
	first, second := w.pairOf(w.data.Idx(w.tileBytes, 1).Offset(part-w.columnBytes()), k-k%2)
	if k%2 == 0 {
		return first
	}
	return second
}
