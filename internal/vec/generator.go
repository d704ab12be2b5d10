package vec

import "math/bits"

// A Generator is eight xoshiro256++ streams: g[word][stream]. No stream may be all zero.
type Generator [4][lanes]uint64

// The shift and rotations of xoshiro256++ (Blackman and Vigna, 2021).
const (
	xoshiroShift          = 17
	xoshiroStateRotation  = 45
	xoshiroOutputRotation = 23
)

// next steps every stream, and sets words to their outputs.
func (g *Generator) next(words *[lanes]uint64) {
	for lane := range words {
		a, b, c, d := g[0][lane], g[1][lane], g[2][lane], g[3][lane]
		g[0][lane] = a ^ b ^ d
		g[1][lane] = a ^ b ^ c
		g[2][lane] = a ^ c ^ (b << xoshiroShift)
		g[3][lane] = bits.RotateLeft64(b^d, xoshiroStateRotation)
		words[lane] = bits.RotateLeft64(a+d, xoshiroOutputRotation) + a
	}
}
