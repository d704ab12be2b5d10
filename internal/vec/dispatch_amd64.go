package vec

import (
	"math"
	"unsafe"

	"golang.org/x/sys/cpu"
)

func widestPath() path {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return portable
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL:
		return avx512
	default:
		return avx2
	}
}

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

type gradientKernel[T float32 | float64] func(grad *float64, sums, data, coef *T, cols, tiles int)

var tileKernels = [...][2]struct {
	potential func(out, data, coef *float64, cols, tiles int)
	wide      gradientKernel[float64]
	narrow    gradientKernel[float32]
}{
	avx2: {
		Logit: {logitPotentialAVX2, logitGradient64AVX2, logitGradient32AVX2},
		Log:   {logPotentialAVX2, logGradient64AVX2, logGradient32AVX2},
	},
	avx512: {
		Logit: {logitPotentialAVX512, logitGradient64AVX512, logitGradient32AVX512},
		Log:   {logPotentialAVX512, logGradient64AVX512, logGradient32AVX512},
	},
}

func (l *Likelihood) potential(tiles []float64) float64 {
	if active == portable {
		return l.potentialPortable(tiles)
	}
	d, out := l.design, (*[16]float64)(l.wideSums)
	tileKernels[active][d.link].potential(&out[0], &tiles[0], &l.wideCoef[0], d.cols, len(tiles)/d.wide.tile)
	linear := -math.Ln2 * addEight((*[8]float64)(out[:]))
	if d.link == Log {
		return linear + unclamped(addEight((*[8]float64)(out[8:])))
	}
	product, exponent := 1.0, 0
	for _, factor := range out[8:] {
		fraction, power := math.Frexp(factor)
		product, exponent = product*fraction, exponent+power
	}
	return linear + math.Log(product) + float64(exponent)*math.Ln2
}

func addEight(s *[8]float64) float64 {
	return (s[0] + s[1]) + (s[2] + s[3]) + ((s[4] + s[5]) + (s[6] + s[7]))
}

func (l *Likelihood) wideGradient(grad, tiles []float64) {
	if active == portable {
		l.gradientPortable(grad, tiles)
		return
	}
	d := l.design
	tileKernels[active][d.link].wide(&grad[0], &l.wideSums[0], &tiles[0], &l.wideCoef[0], d.cols, len(tiles)/d.wide.tile)
}

func (l *Likelihood) narrowGradient(grad []float64, tiles []float32) {
	d := l.design
	tileKernels[active][d.link].narrow(&grad[0], &l.narrowSums[0], &tiles[0], &l.narrowCoef[0], d.cols, len(tiles)/d.narrow.tile)
}
