package vec

import "math"

// A column is one column of a float64 tile.
type column = [wideRows]float64

// tileColumn returns column j of the first of the tiles.
func tileColumn(tiles []float64, j int) *column { return (*column)(tiles[j*wideRows:]) }

// predict sets t to a tile's predictors.
func predict(t *column, tile, coef []float64) {
	for row := 0; row < wideRows; row += 8 {
		combineEight((*[8]float64)(t[row:]), tile[row:], wideRows, coef)
	}
}

// inner is Dot on columns. Four sums let the additions overlap.
func inner(x, y *column) float64 {
	var s0, s1, s2, s3 float64
	for i := 0; i < wideRows; i += 8 {
		s0, s1, s2, s3 = s0+x[i]*y[i], s1+x[i+1]*y[i+1], s2+x[i+2]*y[i+2], s3+x[i+3]*y[i+3]
		s0, s1, s2, s3 = s0+x[i+4]*y[i+4], s1+x[i+5]*y[i+5], s2+x[i+6]*y[i+6], s3+x[i+7]*y[i+7]
	}
	return (s0 + s1) + (s2 + s3)
}

// potentialPortable returns the potential of a chunk's rows, padding included.
func (l *Likelihood) potentialPortable(tiles []float64) float64 {
	d := l.design
	var t column
	var curved float64 // the terms that take a power of 2
	var linear float64 // the terms that are linear in t, in units of ln 2
	for ; len(tiles) > 0; tiles = tiles[d.wide.tileSize:] {
		predict(&t, tiles, l.wideCoef)
		if d.link == Log {
			// exp η − yη = 2ᵗ − ln 2·yt.
			linear -= inner(&t, tileColumn(tiles, d.cols))
			exp2(&t)
			for _, mean := range &t {
				curved += mean
			}
			continue
		}
		// log(1 + exp η) = log(1 + 2^−|t|) − ln 2·min(t, 0), which cannot overflow.
		for i, v := range &t {
			t[i] = -math.Abs(v)
			linear -= (v + t[i]) / 2 // min(v, 0)
		}
		exp2(&t)
		product := 1.0 // one logarithm serves the whole tile
		for _, small := range &t {
			product *= 1 + small
		}
		curved += math.Log(product)
	}
	return unclamped(curved) + math.Ln2*linear
}

// gradientPortable sets grad to the gradient of a chunk's rows.
func (l *Likelihood) gradientPortable(grad, tiles []float64) {
	d := l.design
	var r column // t, then 2ᵗ, then the residuals mean(η) − y
	clear(grad)
	for ; len(tiles) > 0; tiles = tiles[d.wide.tileSize:] {
		predict(&r, tiles, l.wideCoef)
		exp2(&r)
		if d.link == Log {
			for i, y := range tileColumn(tiles, d.cols) {
				r[i] -= y
			}
		} else {
			for i, oddsAgainst := range &r {
				r[i] = 1 / (1 + oddsAgainst)
			}
		}
		for j := range grad {
			grad[j] += inner(&r, tileColumn(tiles, j))
		}
	}
}
