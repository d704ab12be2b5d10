package family

import (
	"math"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// Linear is y ~ normal(η, σ).
var Linear = Family{
	Name:       "linear",
	Aliases:    []string{"gaussian"},
	Likelihood: normal{},
	Link:       "identity",
	Auxiliary:  []Parameter{residualScale},
	read:       readNumbers("linear"),
	Transform:  func(y float64) float64 { return y },
	FastPath:   LeastSquares,
}

var residualScale = Parameter{
	Name:    "sigma",
	Meaning: "the residual standard deviation",
	Prior: func(scale float64) (distribution.Distribution, float64) {
		return distribution.Exponential(1 / scale), scale
	},
	MayBeFlat: true,
}

type normal struct{}

func (normal) Potential(y, eta float64, aux []float64) float64 {
	sigma := aux[0]
	z := (y - eta) / sigma
	return z*z/2 + math.Log(sigma)
}

func (normal) LogConstant(float64) float64 { return -math.Log(2*math.Pi) / 2 }

func (normal) Gradient(y, eta float64, aux, auxGrad []float64) (slope, information float64) {
	sigma := aux[0]
	z := (y - eta) / sigma
	auxGrad[0] += (1 - z*z) / sigma
	return -z / sigma, 1 / (sigma * sigma)
}

func (normal) Draw(eta float64, aux []float64, random *rand.Rand) float64 {
	return eta + aux[0]*random.NormFloat64()
}

func (normal) Moments(eta float64, aux []float64) (mean, variance float64) {
	return eta, aux[0] * aux[0]
}

func (normal) Drawwise(aux [][]float64) Drawwise {
	logSigma := ofEach(aux[0], math.Log)
	halfPrecision := ofEach(aux[0], func(sigma float64) float64 { return 0.5 / (sigma * sigma) })
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		residuals := c.Linear(y, -1, eta)
		return c.Add(c.Mul(c.Mul(residuals, residuals), halfPrecision), logSigma)
	}
}

func (normal) Blockwise([]*Block) Blockwise { return normalBlocks{} }

type normalBlocks struct{ noRest }

func (normalBlocks) Potential(c *vec.Calculator, b *Block, eta, aux []float64) float64 {
	sigma := aux[0]
	residuals := c.Sub(eta, b.Y)
	return vec.Dot(c.Mul(b.Weights, residuals), residuals)/(2*sigma*sigma) + b.Total*math.Log(sigma)
}

func (normalBlocks) Slopes(c *vec.Calculator, b *Block, eta, aux, auxGrad []float64) []float64 {
	sigma := aux[0]
	residuals := c.Sub(eta, b.Y)
	slopes := c.Linear(0, 1/(sigma*sigma), c.Mul(b.Weights, residuals))
	auxGrad[0] += (b.Total - vec.Dot(slopes, residuals)) / sigma
	return slopes
}

func readNumbers(family string) func(Response) (Outcome, error) {
	return func(r Response) (Outcome, error) { return Outcome{Y: r.Values}, r.requireNumbers(family) }
}
