//go:build amd64 || arm64

package vec

import "math"

type gradientKernel[T float32 | float64] func(grad *float64, sums, data, coef *T, cols, tiles int)

// tileKernels is the assembly for one path and one link. gen/likelihood.go says what each computes.
type tileKernels struct {
	potential      func(out, data, coef *float64, cols, tiles int)
	wide           gradientKernel[float64]
	narrow, coarse gradientKernel[float32]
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
	kernel := kernels[active][d.link].narrow
	if d.isCoarse {
		kernel = kernels[active][d.link].coarse
	}
	kernel(&grad[0], &l.narrowSums[0], &tiles[0], &l.narrowCoef[0], d.cols, d.narrow.count(tiles))
}
