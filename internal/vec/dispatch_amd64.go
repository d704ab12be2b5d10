package vec

import (
	"math"
	"slices"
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

type tileKernel[T float32 | float64] func(out, data, coef *T, cols, tiles int)

var tileKernels = [...][2]struct {
	potential, wide tileKernel[float64]
	narrow          tileKernel[float32]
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

func (l *Likelihood) potential(coef []float64) (sum float64) {
	if active == portable {
		return l.potentialPortable(coef)
	}
	d := l.design
	tileSize, out := wideRows*(d.cols+1), l.wideSums[:16]
	for tiles := range slices.Chunk(d.wide, tileSize*tilesPerCall) {
		for lane := range 8 {
			out[lane], out[8+lane] = 0, 1
		}
		tileKernels[active][d.link].potential(&out[0], &tiles[0], &coef[0], d.cols, len(tiles)/tileSize)
		product, exponent := 1.0, 0
		for lane := range 8 {
			fraction, power := math.Frexp(out[8+lane])
			sum, product, exponent = sum+out[lane], product*fraction, exponent+power
		}
		sum += math.Log(product) + float64(exponent)*math.Ln2
	}
	return sum
}

func (l *Likelihood) gradient(grad, coef []float64) {
	d := l.design
	switch kernels := &tileKernels[active][d.link]; {
	case active == portable:
		l.gradientPortable(grad, coef)
	case d.narrow == nil:
		accumulate(grad, kernels.wide, d.wide, coef, l.wideSums, wideRows)
	default:
		for j, b := range coef {
			l.narrowCoef[j] = float32(b)
		}
		accumulate(grad, kernels.narrow, d.narrow, l.narrowCoef, l.narrowSums, narrowRows)
	}
}

// accumulate runs kernel over all tiles and adds each column's lanes to grad.
func accumulate[T float32 | float64](grad []float64, kernel tileKernel[T], data, coef, sums []T, tileRows int) {
	tileSize, lanes := tileRows*(len(grad)+1), tileRows/8
	sums = sums[:lanes*len(grad)]
	for tiles := range slices.Chunk(data, tileSize*tilesPerCall) {
		clear(sums)
		kernel(&sums[0], &tiles[0], &coef[0], len(grad), len(tiles)/tileSize)
		for at := 0; at < len(sums); at += 8 {
			s := (*[8]T)(sums[at:])
			grad[at/lanes] += float64((s[0] + s[1]) + (s[2] + s[3]) + ((s[4] + s[5]) + (s[6] + s[7])))
		}
	}
}
