package family

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/maltgrid/maltgrid/internal/vec"
)

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}

// digamma returns ψ(x) to rounding. gonum's has about ten digits, which is too few for a sum over many rows.
func digamma(x float64) (sum float64) {
	for ; x < stirlingShift; x++ {
		sum -= 1 / x
	}
	return sum + math.Log(x) - 1/(2*x) - horner(1/(x*x), digammaSeries)/(x*x)
}

func trigamma(x float64) float64 { return mathext.Zeta(2, x) }

func horner(x float64, coef []float64) (sum float64) {
	for k := len(coef) - 1; k >= 0; k-- {
		sum = sum*x + coef[k]
	}
	return sum
}

// From stirlingShift on, the series below are exact to rounding. Smaller arguments are raised by Γ(x + 1) = xΓ(x).
const stirlingShift = 8

var (
	// Stirling's series for log Γ and ψ are in powers of 1/x². Their coefficients are B₂ₖ/(2k(2k − 1)) and B₂ₖ/2k, for the Bernoulli numbers B.
	logGammaSeries = []float64{1.0 / 12, -1.0 / 360, 1.0 / 1260, -1.0 / 1680, 1.0 / 1188, -691.0 / 360360, 1.0 / 156}
	digammaSeries  = []float64{1.0 / 12, -1.0 / 120, 1.0 / 252, -1.0 / 240, 1.0 / 132, -691.0 / 32760, 1.0 / 12}
	// rising holds the coefficients of the polynomial x(x + 1)…(x + 7), and risingSlope those of its derivative.
	rising      = []float64{0, 5040, 13068, 13132, 6769, 1960, 322, 28, 1}
	risingSlope = []float64{5040, 26136, 39396, 27076, 9800, 1932, 196, 8}
)

// logGammas returns log Γ(x) for positive x.
func logGammas(c *vec.Calculator, x []float64) []float64 {
	raised := c.Linear(stirlingShift, 1, x)
	inverse := c.Reciprocal(raised)
	leading := c.Sub(c.Mul(c.Linear(-0.5, 1, raised), c.Log(raised)), c.Linear(math.Log(peakDensity), 1, raised))
	series := c.Mul(inverse, c.Polynomial(c.Mul(inverse, inverse), logGammaSeries...))
	return c.Sub(c.Add(leading, series), c.Log(c.Polynomial(x, rising...)))
}

// digammas returns ψ(x) for positive x.
func digammas(c *vec.Calculator, x []float64) []float64 {
	raised := c.Linear(stirlingShift, 1, x)
	inverse := c.Reciprocal(raised)
	square := c.Mul(inverse, inverse)
	ofRaised := c.Sub(c.Combine(1, c.Log(raised), -0.5, inverse), c.Mul(square, c.Polynomial(square, digammaSeries...)))
	return c.Sub(ofRaised, c.Div(c.Polynomial(x, risingSlope...), c.Polynomial(x, rising...)))
}

// logRisingRatio returns log(Γ(x + n)/(Γ(x)·xⁿ)), and its derivative by x. Both go to 0
// as x grows, where a difference of two log Γ would be all rounding.
func logRisingRatio(x, n float64) (value, slope float64) {
	if x < stirlingShift {
		return logGamma(x+n) - logGamma(x) - n*math.Log(x), digamma(x+n) - digamma(x) - n/x
	}
	series := func(x float64) float64 { return horner(1/(x*x), logGammaSeries) / x }
	seriesSlope := func(x float64) float64 { return -horner(1/(x*x), digammaSeries) / (x * x) }
	growth := math.Log1p(n / x)
	value = (x+n-0.5)*growth - n + series(x+n) - series(x)
	slope = growth - n/x + n/(2*x*(x+n)) + seriesSlope(x+n) - seriesSlope(x)
	return value, slope
}

// scaledNormalTail returns P(Z > a)·exp(a²/2) for a ≥ 0, which falls only as 1/a.
func scaledNormalTail(a float64) float64 {
	// From fractionFrom on, Laplace's continued fraction is exact to rounding with this number of terms.
	const fractionFrom, terms = 5, 40
	if a < fractionFrom {
		return math.Erfc(a/math.Sqrt2) / 2 * math.Exp(a*a/2)
	}
	denominator := a
	for k := terms; k > 0; k-- {
		denominator = a + float64(k)/denominator
	}
	return peakDensity / denominator
}

// tailMidpoint is the a at which t = 1/(1 + a/tailMidpoint) is a half. With it, scaledNormalTail/t is smooth in t.
const tailMidpoint = 4

// tailPolynomial is scaledNormalTail/t in 2t − 1, interpolated at Chebyshev's points. It is good to 14 digits.
var tailPolynomial = sync.OnceValue(func() []float64 {
	const points = 24
	powers := mat.NewDense(points, points, nil)
	values := mat.NewVecDense(points, nil)
	for i := range points {
		u := math.Cos(math.Pi * (float64(i) + 0.5) / points)
		t := (u + 1) / 2
		values.SetVec(i, scaledNormalTail(tailMidpoint*(1/t-1))/t)
		for k := range points {
			powers.Set(i, k, math.Pow(u, float64(k)))
		}
	}
	var coef mat.VecDense
	if err := coef.SolveVec(powers, values); err != nil {
		panic(err) // the matrix is fixed, and far from singular
	}
	return coef.RawVector().Data
})

// scaledNormalTails is scaledNormalTail for each row.
func scaledNormalTails(c *vec.Calculator, a []float64) []float64 {
	t := c.Reciprocal(c.Linear(1, 1.0/tailMidpoint, a))
	return c.Mul(t, c.Polynomial(c.Linear(-1, 2, t), tailPolynomial()...))
}
