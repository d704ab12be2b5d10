package vec

// In these kernels the first slice gives the length. The others must be at least as long.

// Axpby is
//
//	for i := range y {
//		y[i] = a*x[i] + b*y[i]
//	}
func Axpby(y []float64, a float64, x []float64, b float64) { axpby(y, x[:len(y)], a, b) }

// Axpy is
//
//	for i := range y {
//		y[i] += a * x[i]
//	}
func Axpy(y []float64, a float64, x []float64) { axpby(y, x[:len(y)], a, 1) }

// Scale multiplies y by a. An element that is not finite becomes NaN.
func Scale(y []float64, a float64) { axpby(y, y, 0, a) }

// Mul is
//
//	for i := range dst {
//		dst[i] = x[i] * y[i]
//	}
func Mul(dst, x, y []float64) { mul(dst, x[:len(dst)], y[:len(dst)]) }

// Dot is
//
//	for i := range x {
//		sum += x[i] * y[i]
//	}
//	return sum
func Dot(x, y []float64) float64 { return dot(x, y[:len(x)]) }

// Kick adds a·f to the velocity v, and returns the change in the kinetic energy |v|²/2. It is
//
//	for i, old := range v {
//		v[i] += a * f[i]
//		sum += v[i]*v[i] - old*old
//	}
//	return sum / 2
//
// but takes each difference of squares as a*f[i] * (v[i] + old), which loses no digits to cancellation.
func Kick(v []float64, a float64, f []float64) float64 { return kick(v, f[:len(v)], a) / 2 }

// Rekick ends one leapfrog step, refreshes the velocity v with the noise xi, and begins the next step. In one pass, it is
//
//	sum := Kick(v, a, f)
//	Axpby(v, noise, xi, keep)
//	return sum + Kick(v, a, f)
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

// kickPortable returns the change in |v|², which Kick halves.
func kickPortable(v, f []float64, a float64) (sum float64) {
	for i, old := range v {
		change := a * f[i]
		v[i] = old + change
		sum += change * (v[i] + old)
	}
	return sum
}

// rekickPortable returns the change in |v|² over both kicks, which Rekick halves.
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
