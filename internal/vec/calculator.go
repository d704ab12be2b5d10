package vec

import (
	"math"
	"slices"
)

// BlockRows is the most rows in a block: few enough that a formula's intermediate results stay in the nearest cache.
const BlockRows = 8 * wideRows

// Padded returns the length of a block of the given number of rows, rounded up to whole tiles.
func Padded(rows int) int { return roundUp(rows, wideRows) }

// A Calculator applies a formula to every row of a block, one operation at a time. Its arguments must be as long as the
// block. Each result is in its own scratch space until the next Begin, so each goroutine needs its own Calculator.
type Calculator struct {
	rows    int
	scratch [][]float64
	used    int
	// part is one block's gradient, and sums are the assembly's running sums for it.
	part, sums []float64
}

// Begin starts on a block of the given padded length.
func (c *Calculator) Begin(rows int) {
	c.rows = rows
	c.used = 0
}

// next returns space for a result.
func (c *Calculator) next() []float64 {
	if c.used == len(c.scratch) {
		c.scratch = append(c.scratch, Make[float64](BlockRows))
	}
	c.used++
	return c.scratch[c.used-1][:c.rows]
}

// Exp returns eˣ, kept between 2⁻¹⁰²⁰ and 2¹⁰²⁰. Its relative error grows with |x|, as if x had been rounded once.
func (c *Calculator) Exp(x []float64) []float64 {
	dst := c.next()
	exponential(dst, x[:c.rows])
	return dst
}

// Log returns log x for x of 2⁻¹⁰²² or more. What is not finite stays so.
func (c *Calculator) Log(x []float64) []float64 {
	dst := c.next()
	logarithm(dst, x[:c.rows])
	return dst
}

// Mul returns x·y.
func (c *Calculator) Mul(x, y []float64) []float64 {
	dst := c.next()
	Mul(dst, x, y)
	return dst
}

// Div returns x/y.
func (c *Calculator) Div(x, y []float64) []float64 {
	dst := c.next()
	divide(dst, x[:c.rows], y[:c.rows])
	return dst
}

// Sqrt returns √x.
func (c *Calculator) Sqrt(x []float64) []float64 {
	dst := c.next()
	squareRoot(dst, x[:c.rows])
	return dst
}

// AddProduct adds a·x·y to sum, in place.
func (c *Calculator) AddProduct(sum []float64, a float64, x, y []float64) {
	addProduct(sum[:c.rows], x[:c.rows], y[:c.rows], sum, a)
}

// Combine returns a·x + b·y.
func (c *Calculator) Combine(a float64, x []float64, b float64, y []float64) []float64 {
	dst := c.next()
	combine(dst, x[:c.rows], y[:c.rows], a, b)
	return dst
}

// Add returns x + y.
func (c *Calculator) Add(x, y []float64) []float64 { return c.Combine(1, x, 1, y) }

// Sub returns x − y.
func (c *Calculator) Sub(x, y []float64) []float64 { return c.Combine(1, x, -1, y) }

// Bound returns max(low, min(x, high)). NaN stays NaN.
func (c *Calculator) Bound(x []float64, low, high float64) []float64 {
	dst := c.next()
	bound(dst, x[:c.rows], low, high)
	return dst
}

// Polynomial returns Σ coef[k]·xᵏ, for two or more coefficients.
func (c *Calculator) Polynomial(x []float64, coef ...float64) []float64 {
	dst := c.next()
	_ = coef[1]
	polynomial(dst, x[:c.rows], coef)
	return dst
}

// Linear returns constant + slope·x.
func (c *Calculator) Linear(constant, slope float64, x []float64) []float64 {
	return c.Polynomial(x, constant, slope)
}

// ones is a block of ones. It is never changed.
var ones = slices.Repeat([]float64{1}, BlockRows)

// Reciprocal returns 1/x.
func (c *Calculator) Reciprocal(x []float64) []float64 { return c.Div(ones, x) }

// Sum returns the sum of the elements of x.
func (c *Calculator) Sum(x []float64) float64 { return Dot(x[:c.rows], ones) }

// Positive returns max(x, 0).
func (c *Calculator) Positive(x []float64) []float64 { return c.Bound(x, 0, math.Inf(1)) }

// A Choice selects one of two formulas, row by row.
type Choice struct {
	calculator    *Calculator
	first, second []float64 // 1 where that formula is taken, and otherwise 0
}

// Above chooses the first formula where x is above a threshold. Within 1e-300 of it, it may mix the two.
func (c *Calculator) Above(x []float64, threshold float64) Choice {
	const steepness = 1e300
	first := c.Bound(c.Linear(0, steepness, c.Linear(-threshold, 1, x)), 0, 1)
	return Choice{calculator: c, first: first, second: c.Linear(1, -1, first)}
}

// Of returns, in each row, the result of the chosen formula. The two results must both be finite.
func (choice Choice) Of(first, second []float64) []float64 {
	c := choice.calculator
	return c.Add(c.Mul(choice.first, first), c.Mul(choice.second, second))
}

func exponentialPortable(dst, x []float64) {
	for i, v := range x {
		dst[i] = math.Log2E * v
	}
	for first := 0; first < len(dst); first += wideRows {
		exp2((*column)(dst[first:]))
	}
}

func logarithmPortable(dst, x []float64) {
	for i, v := range x {
		dst[i] = math.Log(v)
	}
}

func dividePortable(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v / y[i]
	}
}

func squareRootPortable(dst, x []float64) {
	for i, v := range x {
		dst[i] = math.Sqrt(v)
	}
}

func addProductPortable(dst, x, y, z []float64, a float64) {
	for i, v := range x {
		dst[i] = z[i] + a*(v*y[i])
	}
}

func combinePortable(dst, x, y []float64, a, b float64) {
	for i, v := range x {
		dst[i] = a*v + b*y[i]
	}
}

func boundPortable(dst, x []float64, low, high float64) {
	for i, v := range x {
		dst[i] = max(low, min(v, high))
	}
}

func polynomialPortable(dst, x, coef []float64) {
	degree := len(coef) - 1
	for i, v := range x {
		dst[i] = coef[degree]*v + coef[degree-1]
	}
	for k := degree - 2; k >= 0; k-- {
		for i, v := range x {
			dst[i] = dst[i]*v + coef[k]
		}
	}
}
