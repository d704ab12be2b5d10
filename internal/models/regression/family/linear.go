package family

import (
	"math"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/internal/models/regression/law"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// Linear is y ~ normal(η, σ).
var Linear = Family{
	Name:       "linear",
	Aliases:    []string{"gaussian"},
	Likelihood: normal{},
	Link:       "identity",
	Parameters: []Parameter{residualScale},
	Read:       readNumbers("linear"),
	Transform:  func(y float64) float64 { return y },
	FastPath:   LeastSquares,
}

var residualScale = Parameter{
	Name:      "sigma",
	Meaning:   "the residual standard deviation",
	Prior:     func(scale float64) (law.Law, float64) { return law.Exponential(1 / scale), scale },
	MayBeFlat: true,
}

type normal struct{}

func (normal) Potential(y, eta float64, own []float64) float64 {
	sigma := own[0]
	z := (y - eta) / sigma
	return z*z/2 + math.Log(sigma)
}

func (normal) LogConstant(float64) float64 { return -math.Log(2*math.Pi) / 2 }

func (normal) Gradient(y, eta float64, own, ownGrad []float64) (slope, information float64) {
	sigma := own[0]
	z := (y - eta) / sigma
	ownGrad[0] += (1 - z*z) / sigma
	return -z / sigma, 1 / (sigma * sigma)
}

func (normal) Draw(eta float64, own []float64, random *rand.Rand) float64 {
	return eta + own[0]*random.NormFloat64()
}

func (normal) Moments(eta float64, own []float64) (mean, variance float64) {
	return eta, own[0] * own[0]
}

func (normal) Drawwise(own [][]float64) Drawwise {
	logSigma := ofEach(own[0], math.Log)
	halfPrecision := ofEach(own[0], func(sigma float64) float64 { return 0.5 / (sigma * sigma) })
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		residuals := c.Linear(y, -1, eta)
		return c.Add(c.Mul(c.Mul(residuals, residuals), halfPrecision), logSigma)
	}
}

func (normal) Blockwise([]*Block) Blockwise { return normalBlocks{} }

type normalBlocks struct{ noRest }

func (normalBlocks) Potential(c *vec.Calculator, b *Block, eta, own []float64) float64 {
	sigma := own[0]
	residuals := c.Sub(eta, b.Y)
	return vec.Dot(c.Mul(b.Weights, residuals), residuals)/(2*sigma*sigma) + b.Total*math.Log(sigma)
}

func (normalBlocks) Slopes(c *vec.Calculator, b *Block, eta, own, ownGrad []float64) []float64 {
	sigma := own[0]
	residuals := c.Sub(eta, b.Y)
	slopes := c.Linear(0, 1/(sigma*sigma), c.Mul(b.Weights, residuals))
	ownGrad[0] += (b.Total - vec.Dot(slopes, residuals)) / sigma
	return slopes
}

func readNumbers(family string) func(Response) (Outcome, error) {
	return func(r Response) (Outcome, error) { return Outcome{Y: r.Values}, r.requireNumbers(family) }
}
