package vec

import "unsafe"

// paths are the implementations that this CPU can run, the fastest last. Every arm64 has NEON.
var paths = []path{portable, neon}

func axpby(y, x []float64, a, b float64) {
	if active == portable {
		axpbyPortable(y, x, a, b)
		return
	}
	axpbyNEON(unsafe.SliceData(y), unsafe.SliceData(x), len(y), a, b)
}

func mul(dst, x, y []float64) {
	if active == portable {
		mulPortable(dst, x, y)
		return
	}
	mulNEON(unsafe.SliceData(dst), unsafe.SliceData(x), unsafe.SliceData(y), len(dst))
}

func dot(x, y []float64) float64 {
	if active == portable {
		return dotPortable(x, y)
	}
	return dotNEON(unsafe.SliceData(x), unsafe.SliceData(y), len(x))
}

func kick(v, f []float64, a float64) float64 {
	if active == portable {
		return kickPortable(v, f, a)
	}
	return kickNEON(unsafe.SliceData(v), unsafe.SliceData(f), len(v), a)
}

func rekick(v, f, xi []float64, a, keep, noise float64) float64 {
	if active == portable {
		return rekickPortable(v, f, xi, a, keep, noise)
	}
	return rekickNEON(unsafe.SliceData(v), unsafe.SliceData(f), unsafe.SliceData(xi), len(v), a, keep, noise)
}

func (m *Matrix) times(x []float64) {
	if active == portable {
		m.timesPortable(x)
		return
	}
	timesNEON(&m.product[0], &m.values[0], &x[0], len(m.product), m.n)
}

func normals(dst []float64, g *Generator) {
	if active == portable {
		normalsPortable(dst, g)
		return
	}
	normalsNEON(unsafe.SliceData(dst), len(dst)/NormalBatch, &g[0][0])
}

// kernels is indexed by path, and then by link.
var kernels = [...][2]tileKernels{
	neon: {
		Logit: {potential: logitPotentialNEON, wide: logitGradient64NEON, narrow: logitGradient32NEON, coarse: logitGradient16NEON},
		Log:   {potential: logPotentialNEON, wide: logGradient64NEON, narrow: logGradient32NEON, coarse: logGradient16NEON},
	},
}
