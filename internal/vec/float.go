package vec

import "math"

// The layout of a float64, from IEEE 754.
const (
	mantissaBits = 52
	mantissaMask = 1<<mantissaBits - 1
	exponentBias = 1023
	signShift    = 63
	oneBits      = exponentBias << mantissaBits // math.Float64bits(1)
)

// Finite reports whether v is neither infinite nor NaN. The shorter v-v == 0 is
// wrong on arm64, where the compiler fuses it with a product that v comes from.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
