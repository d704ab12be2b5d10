package vec

import "math"

// A Likelihood evaluates a Design. It owns scratch space, so each goroutine needs its own.
//
// The kernels work in base 2. They take coefficients scaled so that a row's
// predictor is t = η/ln 2 under the log link and t = −η/ln 2 under the logit link.
type Likelihood struct {
	design *Design

	// The scaled coefficients, in float64 and in float32.
	wideCoef   []float64
	narrowCoef []float32

	// The assembly's running sums, a vector for each column.
	wideSums   []float64
	narrowSums []float32

	part []float64 // one chunk's gradient
}

// potentialVectors is how many vectors the assembly of the potential leaves in wideSums.
const potentialVectors = 2

// Likelihood returns a new evaluator of d.
func (d *Design) Likelihood() *Likelihood {
	return &Likelihood{
		design:     d,
		wideCoef:   make([]float64, d.cols),
		narrowCoef: make([]float32, d.cols),
		wideSums:   Make[float64](lanes * max(d.cols, potentialVectors)),
		narrowSums: Make[float32](narrowLanes * d.cols),
		part:       make([]float64, d.cols),
	}
}

// rescale sets dst to the coefficients as the kernels take them.
func rescale[T float32 | float64](dst []T, coef []float64, link Link) {
	factor := math.Log2E
	if link == Logit {
		factor = -math.Log2E
	}
	for j, b := range coef[:len(dst)] {
		dst[j] = T(factor * b)
	}
}

// Potential returns the negative log likelihood, up to a constant. For the rows x and the response y it is
//
//	for i := range x {
//		eta := Dot(x[i], coef)
//		switch link {
//		case Logit:
//			sum += math.Log(1+math.Exp(eta)) - y[i]*eta
//		case Log:
//			sum += math.Exp(eta) - y[i]*eta
//		}
//	}
//	return sum
//
// except that a large eta does not overflow under the logit link.
func (l *Likelihood) Potential(coef []float64) (sum float64) {
	d := l.design
	rescale(l.wideCoef, coef, d.link)
	for tiles := range d.wide.chunks() {
		sum += l.potential(tiles)
	}
	paddingRows := roundUp(d.rows, wideRows) - d.rows
	return sum - float64(paddingRows)*paddingPotential[d.link]
}

// paddingPotential is what a row of padding, with η = 0 and y = 0, adds to the potential.
var paddingPotential = [...]float64{Logit: math.Ln2, Log: 1}

// Gradient sets grad to Xᵀ(mean(η) − y), the gradient of Potential. It is
//
//	clear(grad)
//	for i := range x {
//		mean := math.Exp(Dot(x[i], coef))
//		if link == Logit {
//			mean = 1 / (1 + 1/mean)
//		}
//		Axpy(grad, mean-y[i], x[i])
//	}
func (l *Likelihood) Gradient(grad, coef []float64) {
	d := l.design
	grad = grad[:d.cols]
	clear(grad)
	if d.narrow == nil {
		rescale(l.wideCoef, coef, d.link)
		for tiles := range d.wide.chunks() {
			l.wideGradient(l.part, tiles)
			Axpy(grad, 1, l.part)
		}
		return
	}
	rescale(l.narrowCoef, coef, d.link)
	for tiles := range d.narrow.chunks() {
		l.narrowGradient(l.part, tiles)
		Axpy(grad, 1, l.part)
	}
}
