package family

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A probabilityLink is a distribution function F, with density f and S = 1 − F. Each stays accurate far into both tails.
type probabilityLink interface {
	name() string
	at(z float64) tails[float64]
	atEach(c *vec.Calculator, z []float64) tails[[]float64]
	// densitySlope returns f′/f.
	densitySlope(z float64) float64
	// quantile is the inverse of F.
	quantile(p float64) float64
}

// tails holds log F and log S, and the hazards f/F = (log F)′ and f/S = −(log S)′.
type tails[T float64 | []float64] struct{ logBelow, logAbove, hazardBelow, hazardAbove T }

var probabilityLinks = []probabilityLink{logit{}, probit{}, cloglog{}}

// logit has F(z) = 1/(1 + exp −z).
type logit struct{}

func (logit) name() string { return "logit" }

func (logit) at(z float64) tails[float64] {
	excess := math.Log1p(math.Exp(-math.Abs(z)))
	below, above := min(z, 0)-excess, min(-z, 0)-excess
	return tails[float64]{below, above, math.Exp(above), math.Exp(below)}
}

func (logit) atEach(c *vec.Calculator, z []float64) tails[[]float64] {
	above := c.Linear(0, -1, Softplus(c, z))
	odds := c.Exp(z)
	complement := c.Reciprocal(c.Linear(1, 1, odds))
	return tails[[]float64]{c.Add(z, above), above, complement, c.Mul(odds, complement)}
}

func (logit) quantile(p float64) float64 { return math.Log(p) - math.Log1p(-p) }

func (logit) densitySlope(z float64) float64 { return -math.Tanh(z / 2) }

// Softplus returns log(1 + exp z), as max(z, 0) + log(1 + exp −|z|).
func Softplus(c *vec.Calculator, z []float64) []float64 {
	positive := c.Positive(z)
	return c.Add(positive, c.Log(c.Linear(1, 1, c.Exp(c.Combine(1, z, -2, positive)))))
}

// logistic returns 1/(1 + exp −z).
func logistic(c *vec.Calculator, z []float64) []float64 {
	odds := c.Exp(z)
	return c.Div(odds, c.Linear(1, 1, odds))
}

// probit has the standard normal F.
type probit struct{}

// peakDensity is the standard normal density at 0, which is 1/√(2π).
const peakDensity = 1 / (math.Sqrt2 * math.SqrtPi)

func (probit) name() string { return "probit" }

func (probit) at(z float64) tails[float64] {
	scaled, bell := scaledNormalTail(math.Abs(z)), math.Exp(-z*z/2)
	logLesser, logGreater := math.Log(scaled)-z*z/2, math.Log1p(-scaled*bell)
	hazardLesser, hazardGreater := peakDensity/scaled, peakDensity*bell/(1-scaled*bell)
	if z > 0 {
		return tails[float64]{logGreater, logLesser, hazardGreater, hazardLesser}
	}
	return tails[float64]{logLesser, logGreater, hazardLesser, hazardGreater}
}

func (probit) atEach(c *vec.Calculator, z []float64) tails[[]float64] {
	scaled := scaledNormalTails(c, c.Combine(2, c.Positive(z), -1, z))
	exponent := c.Linear(0, -0.5, c.Mul(z, z))
	bell := c.Exp(exponent)
	greater := c.Linear(1, -1, c.Mul(scaled, bell))
	logLesser, logGreater := c.Add(c.Log(scaled), exponent), c.Log(greater)
	hazardLesser := c.Linear(0, peakDensity, c.Reciprocal(scaled))
	hazardGreater := c.Linear(0, peakDensity, c.Div(bell, greater))
	side := c.Above(z, 0)
	return tails[[]float64]{
		side.Of(logGreater, logLesser), side.Of(logLesser, logGreater),
		side.Of(hazardGreater, hazardLesser), side.Of(hazardLesser, hazardGreater),
	}
}

func (probit) quantile(p float64) float64 { return distuv.UnitNormal.Quantile(p) }

func (probit) densitySlope(z float64) float64 { return -z }

// cloglog has F(z) = 1 − exp(−t), where t = exp z. It works with F/t, which is near 1 where F would lose its digits.
type cloglog struct{}

// cloglogLimit bounds the |z| from which t is computed. Above +cloglogLimit, F is 1 to the last digit, and below −cloglogLimit, F/t is.
const cloglogLimit = 600

func (cloglog) name() string { return "cloglog" }

func (cloglog) at(z float64) tails[float64] {
	z = min(z, cloglogLimit)
	t := math.Exp(max(z, -cloglogLimit))
	ratio := -math.Expm1(-t) / t
	return tails[float64]{z + math.Log(ratio), -t, math.Exp(-t) / ratio, t}
}

func (cloglog) atEach(c *vec.Calculator, z []float64) tails[[]float64] {
	// Below seriesLimit, the series of F/t to t⁷ is exact to rounding. Above it, the subtraction loses two digits at most.
	const seriesLimit = 0.03
	z = c.Bound(z, math.Inf(-1), cloglogLimit)
	t := c.Exp(z)
	logAbove := c.Linear(0, -1, t)
	above := c.Exp(logAbove)
	series := c.Polynomial(c.Bound(t, 0, 1), 1, -1.0/2, 1.0/6, -1.0/24, 1.0/120, -1.0/720, 1.0/5040, -1.0/40320)
	ratio := c.Above(t, seriesLimit).Of(c.Div(c.Linear(1, -1, above), t), series)
	return tails[[]float64]{c.Add(z, c.Log(ratio)), logAbove, c.Div(above, ratio), t}
}

func (cloglog) quantile(p float64) float64 { return math.Log(-math.Log1p(-p)) }

func (cloglog) densitySlope(z float64) float64 { return -math.Expm1(min(z, cloglogLimit)) }
