// Package vec holds the numeric inner loops, each as portable Go and, on amd64,
// as AVX2 and AVX-512 assembly chosen at run time.
//
// The two assembly paths give the same bits. The portable path agrees with
// them to rounding. GODEBUG=cpu.avx512f=off and cpu.avx2=off turn them off.
package vec

import "math"

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg vec

// A path is one implementation of the kernels.
type path int

const (
	portable path = iota
	avx2
	avx512
)

func (p path) String() string { return [...]string{"portable", "avx2", "avx512"}[p] }

var active = widestPath()

// Path names the implementation in use.
func Path() string { return active.String() }

// Axpby sets y[i] = a*x[i] + b*y[i].
func Axpby(y []float64, a float64, x []float64, b float64) { axpby(y, x[:len(y)], a, b) }

// Axpy sets y[i] += a*x[i].
func Axpy(y []float64, a float64, x []float64) { axpby(y, x[:len(y)], a, 1) }

// Mul sets dst[i] = x[i]*y[i].
func Mul(dst, x, y []float64) { mul(dst, x[:len(dst)], y[:len(dst)]) }

// Dot returns Σ x[i]*y[i] over the length of x.
func Dot(x, y []float64) float64 { return dot(x, y[:len(x)]) }

// Finite reports whether v is neither infinite nor NaN. The shorter v-v == 0 is
// wrong on arm64, where the compiler fuses it with a product that v comes from.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// Kick sets v[i] += a*f[i] and returns the change in |v|²/2.
func Kick(v []float64, a float64, f []float64) float64 { return kick(v, f[:len(v)], a) / 2 }

// Rekick is a Kick, then Axpby(v, noise, xi, keep), then the same Kick again, in one pass. It returns the sum of the Kicks' results.
func Rekick(v []float64, a float64, f []float64, noise float64, xi []float64, keep float64) float64 {
	return rekick(v, f[:len(v)], xi[:len(v)], a, keep, noise) / 2
}

func axpbyPortable(y, x []float64, a, b float64) {
	for i := range y {
		y[i] = a*x[i] + b*y[i]
	}
}

func mulPortable(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

func dotPortable(x, y []float64) (sum float64) {
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

func kickPortable(v, f []float64, a float64) (sum float64) {
	for i, old := range v {
		change := a * f[i]
		v[i] = old + change
		sum += change * (v[i] + old)
	}
	return sum
}

func rekickPortable(v, f, xi []float64, a, keep, noise float64) (sum float64) {
	for i, old := range v {
		change := a * f[i]
		kicked := old + change
		fresh := keep*kicked + noise*xi[i]
		v[i] = fresh + change
		sum += change * (old + kicked + fresh + v[i])
	}
	return sum
}
