package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// Poisson is y ~ Poisson(exp η).
var Poisson = Family{
	Name:           "poisson",
	Likelihood:     poisson{},
	read:           readCounts("poisson"),
	Link:           "log",
	Counts:         true,
	SeparationLoss: poissonLoss,
	FastPath:       LogKernel,
}

type poisson struct{}

func (poisson) Potential(y, eta float64, _ []float64) float64 { return math.Exp(eta) - y*eta }

func (poisson) LogConstant(y float64) float64 {
	return -logGamma(y + 1)
}

func (poisson) Gradient(y, eta float64, _, _ []float64) (slope, information float64) {
	mean := math.Exp(eta)
	return mean - y, mean
}

func (poisson) Draw(eta float64, _ []float64, random *rand.Rand) float64 {
	return drawCount(math.Exp(eta), random)
}

func (poisson) Moments(eta float64, _ []float64) (mean, variance float64) {
	mean = math.Exp(eta)
	return mean, mean
}

func (poisson) Drawwise([][]float64) Drawwise {
	return func(c *vec.Calculator, y float64, eta []float64) []float64 { return c.Combine(1, c.Exp(eta), -y, eta) }
}

// drawCount returns a Poisson variate. Beyond largestRate a variate equals the rate to rounding, and at +Inf gonum would never return.
func drawCount(rate float64, random *rand.Rand) float64 {
	const largestRate = 1e30
	if usable := rate < largestRate; !usable {
		return rate
	}
	return distuv.Poisson{Lambda: rate, Src: random}.Rand()
}

func (poisson) Blockwise([]*Block) Blockwise { return poissonBlocks{} }

type poissonBlocks struct{ noRest }

func (poissonBlocks) Potential(c *vec.Calculator, b *Block, eta, _ []float64) float64 {
	return vec.Dot(b.Weights, c.Sub(c.Exp(eta), c.Mul(b.Y, eta)))
}

func (poissonBlocks) Slopes(c *vec.Calculator, b *Block, eta, _, _ []float64) []float64 {
	return c.Mul(b.Weights, c.Sub(c.Exp(eta), b.Y))
}

// poissonLoss is the [Family.SeparationLoss] of a count. A 0 grows ever likelier as η falls. Any other count gets less likely in both directions.
func poissonLoss(y, change float64) float64 {
	if y > 0 {
		return math.Abs(change)
	}
	return change
}

func readCounts(family string) func(Response) (Outcome, error) {
	return func(r Response) (Outcome, error) { return r.numbers(family, isCount, countRule) }
}
