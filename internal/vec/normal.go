package vec

import (
	"math"
	"math/bits"
)

// NormalBatch is the number of variates that Generator makes at a time.
const NormalBatch = 32

// A Generator is eight xoshiro256++ streams, word by word. No stream may be all zero.
type Generator [4][8]uint64

// Normals fills dst, whose length is a multiple of NormalBatch, with standard
// normal variates. It uses the Box–Muller transform on 52-bit uniforms, which
// reaches 8.49 standard deviations.
func (g *Generator) Normals(dst []float64) {
	if len(dst)%NormalBatch != 0 {
		panic("vec: Normals needs whole batches")
	}
	normals(dst, g)
}

// normalsPortable takes the assembly's steps. Short series without branches are several times faster than package math.
func normalsPortable(dst []float64, g *Generator) {
	var radii, angles [8]uint64
	var squares [8]float64
	for ; len(dst) > 0; dst = dst[16:] {
		g.next(&radii)
		g.next(&angles)
		for lane, word := range &radii {
			squares[lane] = minusTwoLog(2 - unit(word))
		}
		out := (*[16]float64)(dst)
		for lane, word := range &angles {
			// Half the angle lies in [−π/4, π/4). Doubling gives a half circle, and the radius's sign the other half.
			x := math.Pi / 2 * (unit(word) - 1.5)
			x2 := x * x
			x4 := x2 * x2
			sin := x * ((1 - x2*(1./6)) + x4*((1./120-x2*(1./5040))+x4*((1./362880-x2*(1./39916800))+x4*(1./6227020800-x2*(1./1307674368000)))))
			cos := math.Sqrt(1 - sin*sin)
			radius := math.Float64frombits(math.Float64bits(math.Sqrt(squares[lane])) ^ word<<63)
			twice := 2 * radius * sin
			out[lane], out[8+lane] = radius-twice*sin, twice*cos
		}
	}
}

const oneBits = 1023 << 52

// unit turns a random word into a number in [1, 2).
func unit(word uint64) float64 { return math.Float64frombits(word>>12 | oneBits) }

// minusTwoLog writes u as m·2ᵉ with m in [√½, √2), and log m as 2 atanh t.
func minusTwoLog(u float64) float64 {
	const rootHalfBits = 0x3fe6a09e667f3bcd
	shifted := math.Float64bits(u) + (oneBits - rootHalfBits)
	m := math.Float64frombits(shifted&(1<<52-1) + rootHalfBits)
	t := (m - 1) / (m + 1)
	t2 := t * t
	t4 := t2 * t2
	series := (1 + t2*(1./3)) + t4*((1./5+t2*(1./7))+t4*((1./9+t2*(1./11))+t4*((1./13+t2*(1./15))+t4*(1./17+t2*(1./19)))))
	return 2*math.Ln2*float64(1023-int(shifted>>52)) - 4*t*series
}

// next steps every stream.
func (g *Generator) next(words *[8]uint64) {
	for lane := range words {
		a, b, c, d := g[0][lane], g[1][lane], g[2][lane], g[3][lane]
		g[0][lane], g[1][lane] = a^b^d, a^b^c
		g[2][lane], g[3][lane] = a^c^b<<17, bits.RotateLeft64(b^d, 45)
		words[lane] = bits.RotateLeft64(a+d, 23) + a
	}
}
