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

func normalsPortable(dst []float64, g *Generator) {
	unit := func(word uint64) float64 { return float64(word>>12) / (1 << 52) }
	for ; len(dst) > 0; dst = dst[16:] {
		for lane := range 8 {
			first, second := g.next(lane), g.next(lane)
			radius := math.Sqrt(-2 * math.Log(1-unit(first)))
			if second&1 == 1 {
				radius = -radius
			}
			sin, cos := math.Sincos(math.Pi * (unit(second) - 0.5))
			dst[lane], dst[8+lane] = radius*cos, radius*sin
		}
	}
}

func (g *Generator) next(lane int) uint64 {
	a, b, c, d := g[0][lane], g[1][lane], g[2][lane], g[3][lane]
	g[0][lane], g[1][lane] = a^b^d, a^b^c
	g[2][lane], g[3][lane] = a^c^b<<17, bits.RotateLeft64(b^d, 45)
	return bits.RotateLeft64(a+d, 23) + a
}
