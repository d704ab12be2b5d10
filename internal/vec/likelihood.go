package vec

import "math"

// A Likelihood evaluates a Design. It owns scratch space, so each goroutine needs its own.
//
// The kernels work in base 2. They take coefficients scaled so that a row's
// predictor is t = η/ln 2 under the log link and t = −η/ln 2 under the logit link.
type Likelihood struct {
	design     *Design
	wideCoef   []float64
	narrowCoef []float32
	wideSums   []float64
	narrowSums []float32
	part       []float64 // one chunk's gradient
}

// Likelihood returns a new evaluator of d.
func (d *Design) Likelihood() *Likelihood {
	return &Likelihood{
		design: d, wideCoef: make([]float64, d.cols), narrowCoef: make([]float32, d.cols),
		wideSums: Make[float64](8 * max(d.cols, 2)), narrowSums: Make[float32](16 * d.cols), part: make([]float64, d.cols),
	}
}

func rescale[T float32 | float64](dst []T, coef []float64, link Link) {
	factor := [...]float64{Logit: -math.Log2E, Log: math.Log2E}[link]
	for j, b := range coef[:len(dst)] {
		dst[j] = T(factor * b)
	}
}

// Potential returns Σ log(1 + exp ηᵢ) − yᵢηᵢ under the logit link and
// Σ exp ηᵢ − yᵢηᵢ under the log link, where η = X·coef.
func (l *Likelihood) Potential(coef []float64) (sum float64) {
	d := l.design
	rescale(l.wideCoef, coef, d.link)
	for tiles := range d.wide.chunks() {
		sum += l.potential(tiles)
	}
	// Each row of padding has η = 0 and y = 0.
	padding := -d.rows & (wideRows - 1)
	return sum - float64(padding)*[...]float64{Logit: math.Ln2, Log: 1}[d.link]
}

// Gradient sets grad to Xᵀ(mean(η) − y), the gradient of Potential.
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
