package vec

import "math"

// maxPower bounds |t| in 2ᵗ, a little inside the normal numbers' 2^±1022. It is the same as in gen.
const maxPower = 1020

// rootBits is how many bits of t's fraction exp2 looks up in roots. A series covers the rest.
const rootBits = 8

// roots holds 2^(k/256).
var roots = func() (all [1 << rootBits]float64) {
	for k := range all {
		all[k] = math.Exp2(float64(k) / float64(len(all)))
	}
	return all
}()

// exp2 is
//
//	for i, t := range all {
//		all[i] = math.Exp2(max(-maxPower, min(t, maxPower)))
//	}
//
// NaN stays NaN.
func exp2(all *column) {
	// Adding rounder rounds t to a multiple of 1/256. The sum's lowest bits are
	// then the index into roots, and the bits above them the biased exponent.
	const rounder = 1.5*(1<<(mantissaBits-rootBits)) + exponentBias
	const c = math.Ln2 // 2ʳ = exp(c·r), whose Taylor series is taken up to r⁴
	for i, t := range all {
		if math.Abs(t) > maxPower {
			t = math.Copysign(maxPower, t)
		}
		rounded := t + rounder
		r := t - (rounded - rounder)
		bits := math.Float64bits(rounded)
		scale := roots[uint8(bits)] * math.Float64frombits(bits>>rootBits<<mantissaBits)
		all[i] = scale + scale*r*(c+r*(c*c/2+r*(c*c*c/6+r*(c*c*c*c/24))))
	}
}

// unclamped returns +Inf for a sum of powers so large that one of them may have been clamped.
func unclamped(sum float64) float64 {
	const suspect = 0x1p1019 // half of 2^maxPower
	if sum >= suspect {
		return math.Inf(1)
	}
	return sum
}
