package vec

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// paths are the implementations that this CPU can run, the fastest last.
var paths = func() []path {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return []path{portable}
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL:
		return []path{portable, avx2, avx512}
	default:
		return []path{portable, avx2}
	}
}()

func axpby(y, x []float64, a, b float64) {
	switch active {
	case avx512:
		axpbyAVX512(unsafe.SliceData(y), unsafe.SliceData(x), len(y), a, b)
	case avx2:
		axpbyAVX2(unsafe.SliceData(y), unsafe.SliceData(x), len(y), a, b)
	default:
		axpbyPortable(y, x, a, b)
	}
}

func mul(dst, x, y []float64) {
	switch active {
	case avx512:
		mulAVX512(unsafe.SliceData(dst), unsafe.SliceData(x), unsafe.SliceData(y), len(dst))
	case avx2:
		mulAVX2(unsafe.SliceData(dst), unsafe.SliceData(x), unsafe.SliceData(y), len(dst))
	default:
		mulPortable(dst, x, y)
	}
}

func dot(x, y []float64) float64 {
	switch active {
	case avx512:
		return dotAVX512(unsafe.SliceData(x), unsafe.SliceData(y), len(x))
	case avx2:
		return dotAVX2(unsafe.SliceData(x), unsafe.SliceData(y), len(x))
	default:
		return dotPortable(x, y)
	}
}

func kick(v, f []float64, a float64) float64 {
	switch active {
	case avx512:
		return kickAVX512(unsafe.SliceData(v), unsafe.SliceData(f), len(v), a)
	case avx2:
		return kickAVX2(unsafe.SliceData(v), unsafe.SliceData(f), len(v), a)
	default:
		return kickPortable(v, f, a)
	}
}

func rekick(v, f, xi []float64, a, keep, noise float64) float64 {
	switch active {
	case avx512:
		return rekickAVX512(unsafe.SliceData(v), unsafe.SliceData(f), unsafe.SliceData(xi), len(v), a, keep, noise)
	case avx2:
		return rekickAVX2(unsafe.SliceData(v), unsafe.SliceData(f), unsafe.SliceData(xi), len(v), a, keep, noise)
	default:
		return rekickPortable(v, f, xi, a, keep, noise)
	}
}

func (m *Matrix) times(x []float64) {
	switch active {
	case avx512:
		timesAVX512(&m.product[0], &m.values[0], &x[0], len(m.product), m.n)
	case avx2:
		timesAVX2(&m.product[0], &m.values[0], &x[0], len(m.product), m.n)
	default:
		m.timesPortable(x)
	}
}

func normals(dst []float64, g *Generator) {
	switch active {
	case avx512:
		normalsAVX512(unsafe.SliceData(dst), len(dst)/NormalBatch, &g[0][0])
	case avx2:
		normalsAVX2(unsafe.SliceData(dst), len(dst)/NormalBatch, &g[0][0])
	default:
		normalsPortable(dst, g)
	}
}

// kernels is indexed by path, and then by link.
var kernels = [...][2]tileKernels{
	avx2: {
		Logit: {potential: logitPotentialAVX2, wide: logitGradient64AVX2, narrow: logitGradient32AVX2, coarse: logitGradient16AVX2},
		Log:   {potential: logPotentialAVX2, wide: logGradient64AVX2, narrow: logGradient32AVX2, coarse: logGradient16AVX2},
	},
	avx512: {
		Logit: {potential: logitPotentialAVX512, wide: logitGradient64AVX512, narrow: logitGradient32AVX512, coarse: logitGradient16AVX512},
		Log:   {potential: logPotentialAVX512, wide: logGradient64AVX512, narrow: logGradient32AVX512, coarse: logGradient16AVX512},
	},
}
