package vec

// These are the kernels that work on whole tiles.

func exponential(dst, x []float64) {
	if active == portable {
		exponentialPortable(dst, x)
		return
	}
	expNEON(&dst[0], &x[0], len(dst))
}

func logarithm(dst, x []float64) {
	if active == portable {
		logarithmPortable(dst, x)
		return
	}
	logNEON(&dst[0], &x[0], len(dst))
}

func divide(dst, x, y []float64) {
	if active == portable {
		dividePortable(dst, x, y)
		return
	}
	divideNEON(&dst[0], &x[0], &y[0], len(dst))
}

func squareRoot(dst, x []float64) {
	if active == portable {
		squareRootPortable(dst, x)
		return
	}
	squareRootNEON(&dst[0], &x[0], len(dst))
}

func addProduct(dst, x, y, z []float64, a float64) {
	if active == portable {
		addProductPortable(dst, x, y, z, a)
		return
	}
	addProductNEON(&dst[0], &x[0], &y[0], &z[0], len(dst), a)
}

func combine(dst, x, y []float64, a, b float64) {
	if active == portable {
		combinePortable(dst, x, y, a, b)
		return
	}
	combineNEON(&dst[0], &x[0], &y[0], len(dst), a, b)
}

func bound(dst, x []float64, low, high float64) {
	if active == portable {
		boundPortable(dst, x, low, high)
		return
	}
	boundNEON(&dst[0], &x[0], len(dst), low, high)
}

func polynomial(dst, x, coef []float64) {
	if active == portable {
		polynomialPortable(dst, x, coef)
		return
	}
	polynomialNEON(&dst[0], &x[0], &coef[0], len(dst), len(coef)-1)
}

func predictTiles(dst, tiles, coef []float64) {
	if active == portable {
		predictTilesPortable(dst, tiles, coef)
		return
	}
	predictTilesNEON(&dst[0], &tiles[0], &coef[0], len(coef), len(dst)/wideRows)
}

func weighTiles(grad, sums, tiles, slopes []float64) {
	if active == portable {
		weighTilesPortable(grad, tiles, slopes)
		return
	}
	weighTilesNEON(&grad[0], &sums[0], &tiles[0], &slopes[0], len(grad), len(slopes)/wideRows)
}
