package vec

import "math"

// A column is one column of a float64 tile.
type column = [wideRows]float64

// predict sets t to a tile's predictors.
func predict(t *column, tile, coef []float64) {
	for row := 0; row < wideRows; row += 8 {
		combineEight((*[8]float64)(t[row:]), tile[row:], wideRows, coef)
	}
}

func inner(x, y *column) float64 {
	var s0, s1, s2, s3 float64
	for i := 0; i < wideRows; i += 8 {
		s0, s1, s2, s3 = s0+x[i]*y[i], s1+x[i+1]*y[i+1], s2+x[i+2]*y[i+2], s3+x[i+3]*y[i+3]
		s0, s1, s2, s3 = s0+x[i+4]*y[i+4], s1+x[i+5]*y[i+5], s2+x[i+6]*y[i+6], s3+x[i+7]*y[i+7]
	}
	return (s0 + s1) + (s2 + s3)
}

const rootBits = 8

// roots holds 2^(k/256).
var roots = func() (all [1 << rootBits]float64) {
	for k := range all {
		all[k] = math.Exp2(float64(k) / float64(len(all)))
	}
	return all
}()

// exp2 replaces each t by 2ᵗ, with t clamped to where that is a normal number. NaN stays NaN.
func exp2(all *column) {
	// Adding magic rounds t to a multiple of 1/256, and leaves that, biased, in the low bits.
	const limit, magic, c = 1020, 1.5*(1<<(52-rootBits)) + 1023, math.Ln2
	for i, t := range all {
		if math.Abs(t) > limit {
			t = math.Copysign(limit, t)
		}
		rounded := t + magic
		r, bits := t-(rounded-magic), math.Float64bits(rounded)
		scale := roots[uint8(bits)] * math.Float64frombits(bits>>rootBits<<52)
		all[i] = scale + scale*r*(c+r*(c*c/2+r*(c*c*c/6+r*(c*c*c*c/24))))
	}
}

func (l *Likelihood) potentialPortable(tiles []float64) float64 {
	d := l.design
	var t column
	sum, logs := 0.0, 0.0
	for ; len(tiles) > 0; tiles = tiles[d.wide.tile:] {
		predict(&t, tiles, l.wideCoef)
		if d.link == Log {
			logs -= inner(&t, (*column)(tiles[d.cols*wideRows:]))
			exp2(&t)
			for _, mean := range &t {
				sum += mean
			}
			continue
		}
		for i, v := range &t {
			t[i] = -math.Abs(v)
			logs -= (v + t[i]) / 2
		}
		exp2(&t)
		product := 1.0
		for _, small := range &t {
			product *= 1 + small
		}
		sum += math.Log(product)
	}
	return unclamped(sum) + math.Ln2*logs
}

// unclamped returns +Inf for a sum of powers so large that one of them may have been clamped.
func unclamped(sum float64) float64 {
	if sum >= 0x1p1019 {
		return math.Inf(1)
	}
	return sum
}

func (l *Likelihood) gradientPortable(grad, tiles []float64) {
	d := l.design
	var r column
	for clear(grad); len(tiles) > 0; tiles = tiles[d.wide.tile:] {
		predict(&r, tiles, l.wideCoef)
		if exp2(&r); d.link == Log {
			for i, y := range (*column)(tiles[d.cols*wideRows:]) {
				r[i] -= y
			}
		} else {
			for i, odds := range &r {
				r[i] = 1 / (1 + odds)
			}
		}
		for j := range grad {
			grad[j] += inner(&r, (*column)(tiles[j*wideRows:]))
		}
	}
}
