package vec

// These are the kernels that work on whole tiles.

func exponential(dst, x []float64) {
	switch active {
	case avx512:
		expAVX512(&dst[0], &x[0], len(dst))
	case avx2:
		expAVX2(&dst[0], &x[0], len(dst))
	default:
		exponentialPortable(dst, x)
	}
}

func logarithm(dst, x []float64) {
	switch active {
	case avx512:
		logAVX512(&dst[0], &x[0], len(dst))
	case avx2:
		logAVX2(&dst[0], &x[0], len(dst))
	default:
		logarithmPortable(dst, x)
	}
}

func divide(dst, x, y []float64) {
	switch active {
	case avx512:
		divideAVX512(&dst[0], &x[0], &y[0], len(dst))
	case avx2:
		divideAVX2(&dst[0], &x[0], &y[0], len(dst))
	default:
		dividePortable(dst, x, y)
	}
}

func squareRoot(dst, x []float64) {
	switch active {
	case avx512:
		squareRootAVX512(&dst[0], &x[0], len(dst))
	case avx2:
		squareRootAVX2(&dst[0], &x[0], len(dst))
	default:
		squareRootPortable(dst, x)
	}
}

func addProduct(dst, x, y, z []float64, a float64) {
	switch active {
	case avx512:
		addProductAVX512(&dst[0], &x[0], &y[0], &z[0], len(dst), a)
	case avx2:
		addProductAVX2(&dst[0], &x[0], &y[0], &z[0], len(dst), a)
	default:
		addProductPortable(dst, x, y, z, a)
	}
}

func combine(dst, x, y []float64, a, b float64) {
	switch active {
	case avx512:
		combineAVX512(&dst[0], &x[0], &y[0], len(dst), a, b)
	case avx2:
		combineAVX2(&dst[0], &x[0], &y[0], len(dst), a, b)
	default:
		combinePortable(dst, x, y, a, b)
	}
}

func bound(dst, x []float64, low, high float64) {
	switch active {
	case avx512:
		boundAVX512(&dst[0], &x[0], len(dst), low, high)
	case avx2:
		boundAVX2(&dst[0], &x[0], len(dst), low, high)
	default:
		boundPortable(dst, x, low, high)
	}
}

func polynomial(dst, x, coef []float64) {
	switch active {
	case avx512:
		polynomialAVX512(&dst[0], &x[0], &coef[0], len(dst), len(coef)-1)
	case avx2:
		polynomialAVX2(&dst[0], &x[0], &coef[0], len(dst), len(coef)-1)
	default:
		polynomialPortable(dst, x, coef)
	}
}

func predictTiles(dst, tiles, coef []float64) {
	switch active {
	case avx512:
		predictTilesAVX512(&dst[0], &tiles[0], &coef[0], len(coef), len(dst)/wideRows)
	case avx2:
		predictTilesAVX2(&dst[0], &tiles[0], &coef[0], len(coef), len(dst)/wideRows)
	default:
		predictTilesPortable(dst, tiles, coef)
	}
}

func weighTiles(grad, sums, tiles, slopes []float64) {
	switch active {
	case avx512:
		weighTilesAVX512(&grad[0], &sums[0], &tiles[0], &slopes[0], len(grad), len(slopes)/wideRows)
	case avx2:
		weighTilesAVX2(&grad[0], &sums[0], &tiles[0], &slopes[0], len(grad), len(slopes)/wideRows)
	default:
		weighTilesPortable(grad, tiles, slopes)
	}
}
