package vec

import "math"

// NormalBatch is the number of variates that Generator makes at a time.
const NormalBatch = 32

// Normals fills dst, whose length is a multiple of NormalBatch, with standard
// normal variates. It uses the Box–Muller transform on 52-bit uniforms, which
// reaches 8.49 standard deviations. It is
//
//	for out := range slices.Chunk(dst, 2*lanes) {
//		g.next(&radii)
//		g.next(&angles)
//		for i := range lanes {
//			radius := math.Sqrt(-2 * math.Log(2-oneToTwo(radii[i])))
//			if angles[i]%2 == 1 {
//				radius = -radius
//			}
//			sin, cos := math.Sincos(math.Pi * (oneToTwo(angles[i]) - 1.5))
//			out[i], out[lanes+i] = radius*cos, radius*sin
//		}
//	}
func (g *Generator) Normals(dst []float64) {
	if len(dst)%NormalBatch != 0 {
		panic("vec: Normals needs whole batches")
	}
	normals(dst, g)
}

// normalsPortable follows the same method as the assembly. Short series without branches are several times faster than package math.
func normalsPortable(dst []float64, g *Generator) {
	var radii, angles [lanes]uint64
	var squares [lanes]float64
	for ; len(dst) > 0; dst = dst[2*lanes:] {
		g.next(&radii)
		g.next(&angles)
		for lane, word := range &radii {
			squares[lane] = minusTwoLog(2 - oneToTwo(word))
		}
		out := (*[2 * lanes]float64)(dst)
		for lane, word := range &angles {
			// Half the angle lies in [−π/4, π/4). Doubling gives a half circle, and the radius's sign the other half.
			sin := smallSin(math.Pi / 2 * (oneToTwo(word) - 1.5))
			cos := math.Sqrt(1 - sin*sin)
			radius := negateIfOdd(math.Sqrt(squares[lane]), word)
			twice := 2 * radius * sin
			out[lane] = radius - twice*sin // cos 2x = 1 − 2 sin² x
			out[lanes+lane] = twice * cos  // sin 2x = 2 sin x cos x
		}
	}
}

// oneToTwo turns a random word into a number in [1, 2), by taking its high bits as the mantissa.
func oneToTwo(word uint64) float64 { return math.Float64frombits(word>>(64-mantissaBits) | oneBits) }

// negateIfOdd returns −v if word is odd and otherwise v, without a branch.
func negateIfOdd(v float64, word uint64) float64 {
	return math.Float64frombits(math.Float64bits(v) ^ (word << signShift))
}

// smallSin returns sin x for |x| ≤ π/4, by its Taylor series up to x¹⁵.
func smallSin(x float64) float64 {
	const (
		c3, c5, c7, c9 = 1. / 6, 1. / 120, 1. / 5040, 1. / 362880 // cₙ = 1/n!
		c11, c13, c15  = 1. / 39916800, 1. / 6227020800, 1. / 1307674368000
	)
	x2 := x * x
	x4 := x2 * x2
	return x * ((1 - x2*c3) + x4*((c5-x2*c7)+x4*((c9-x2*c11)+x4*(c13-x2*c15))))
}

// minusTwoLog returns −2 log u for a positive normal number u. It writes u as
// m·2ᵉ with m in [√½, √2), and log m as 2 atanh t with t = (m − 1)/(m + 1).
func minusTwoLog(u float64) float64 {
	const rootHalfBits = 0x3fe6a09e667f3bcd // math.Float64bits(√½)
	// The addition carries into the exponent just when the mantissa is at least that of √2.
	shifted := math.Float64bits(u) + (oneBits - rootHalfBits)
	m := math.Float64frombits(shifted&mantissaMask + rootHalfBits)
	t := (m - 1) / (m + 1)
	t2 := t * t
	t4 := t2 * t2
	// atanh t = t·(1 + t²/3 + t⁴/5 + …).
	series := (1 + t2*(1./3)) + t4*((1./5+t2*(1./7))+t4*((1./9+t2*(1./11))+t4*((1./13+t2*(1./15))+t4*(1./17+t2*(1./19)))))
	minusE := exponentBias - int(shifted>>mantissaBits)
	return 2*math.Ln2*float64(minusE) - 4*t*series
}
