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
	Read:           readCounts("poisson"),
	Link:           "log",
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
	return distuv.Poisson{Lambda: math.Exp(eta), Src: random}.Rand()
}

func (poisson) Blockwise([]*Block) Blockwise { return poissonBlocks{} }

type poissonBlocks struct{ noRest }

func (poissonBlocks) Potential(c *vec.Calculator, b *Block, eta, _ []float64) float64 {
	return vec.Dot(b.Weights, c.Sub(c.Exp(eta), c.Mul(b.Y, eta)))
}

func (poissonBlocks) Slopes(c *vec.Calculator, b *Block, eta, _, _ []float64) []float64 {
	return c.Mul(b.Weights, c.Sub(c.Exp(eta), b.Y))
}

// A count of 0 grows ever likelier as η falls. Any other suffers in both directions.
func poissonLoss(y, change float64) float64 {
	if y > 0 {
		return math.Abs(change)
	}
	return change
}

func readCounts(family string) func(Response) (Outcome, error) {
	return func(r Response) (Outcome, error) { return r.numbers(family, isCount, countRule) }
}
