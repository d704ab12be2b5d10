package vec

import (
	"math"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// widestPath returns the fastest path that this CPU can run.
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

// tileKernels is the assembly for one path and one link. gen/likelihood.go says what each computes.
type tileKernels struct {
	potential func(out, data, coef *float64, cols, tiles int)
	wide      gradientKernel[float64]
	narrow    gradientKernel[float32]
}

// kernels is indexed by path, and then by link.
var kernels = [...][2]tileKernels{
	avx2: {
		Logit: {potential: logitPotentialAVX2, wide: logitGradient64AVX2, narrow: logitGradient32AVX2},
		Log:   {potential: logPotentialAVX2, wide: logGradient64AVX2, narrow: logGradient32AVX2},
	},
	avx512: {
		Logit: {potential: logitPotentialAVX512, wide: logitGradient64AVX512, narrow: logitGradient32AVX512},
		Log:   {potential: logPotentialAVX512, wide: logGradient64AVX512, narrow: logGradient32AVX512},
	},
}

// potential returns the potential of a chunk's rows, padding included.
func (l *Likelihood) potential(tiles []float64) float64 {
	if active == portable {
		return l.potentialPortable(tiles)
	}
	d := l.design
	out := (*[potentialVectors * lanes]float64)(l.wideSums)
	kernels[active][d.link].potential(&out[0], &tiles[0], &l.wideCoef[0], d.cols, d.wide.count(tiles))
	linearTerms, powers := (*[lanes]float64)(out[:]), (*[lanes]float64)(out[lanes:])
	linear := -math.Ln2 * addLanes(linearTerms)
	if d.link == Log {
		return linear + unclamped(addLanes(powers))
	}
	// The lanes' product can overflow, so its binary exponent is kept apart.
	product, exponent := 1.0, 0
	for _, factor := range powers {
		fraction, power := math.Frexp(factor)
		product *= fraction
		exponent += power
	}
	return linear + math.Log(product) + float64(exponent)*math.Ln2
}

func addLanes(s *[lanes]float64) float64 {
	return (s[0] + s[1]) + (s[2] + s[3]) + ((s[4] + s[5]) + (s[6] + s[7]))
}

// wideGradient sets grad to the gradient of a float64 chunk's rows.
func (l *Likelihood) wideGradient(grad, tiles []float64) {
	if active == portable {
		l.gradientPortable(grad, tiles)
		return
	}
	d := l.design
	kernels[active][d.link].wide(&grad[0], &l.wideSums[0], &tiles[0], &l.wideCoef[0], d.cols, d.wide.count(tiles))
}

// narrowGradient sets grad to the gradient of a float32 chunk's rows. The portable path has no such chunks.
func (l *Likelihood) narrowGradient(grad []float64, tiles []float32) {
	d := l.design
	kernels[active][d.link].narrow(&grad[0], &l.narrowSums[0], &tiles[0], &l.narrowCoef[0], d.cols, d.narrow.count(tiles))
}
