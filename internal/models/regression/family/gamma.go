package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// Gamma has the mean μ = exp η and the variance μ²/shape.
var Gamma = Family{
	Name:       "gamma",
	Link:       "log",
	Likelihood: gamma{},
	Parameters: []Parameter{{Name: "shape", Meaning: "the gamma law's shape", Prior: precisionPrior, MayBeFlat: true}},
	Read:       readPositive,
	Transform:  math.Log,
}

// gamma has, for the shape α and u = log y − η, the potential α(exp u − u − 1) and the normaliser.
type gamma struct{}

// normaliser returns log Γ(α) − α log α + α for so many rows, and adds its derivative to ownGrad.
func (gamma) normaliser(rows float64, own, ownGrad []float64) float64 {
	shape := own[0]
	ownGrad[0] += rows * (digamma(shape) - math.Log(shape))
	return rows * (logGamma(shape) - shape*math.Log(shape) + shape)
}

func (g gamma) Potential(y, eta float64, own []float64) float64 {
	u := math.Log(y) - eta
	var unused [1]float64
	return own[0]*(math.Expm1(u)-u) + g.normaliser(1, own, unused[:])
}

func (gamma) LogConstant(y float64) float64 { return -math.Log(y) }

func (g gamma) Gradient(y, eta float64, own, ownGrad []float64) (slope, information float64) {
	u := math.Log(y) - eta
	excess := math.Expm1(u)
	g.normaliser(1, own, ownGrad)
	ownGrad[0] += excess - u
	return -own[0] * excess, own[0]
}

func (gamma) Draw(eta float64, own []float64, random *rand.Rand) float64 {
	return math.Exp(eta) * distuv.Gamma{Alpha: own[0], Beta: own[0], Src: random}.Rand()
}

func (gamma) Moments(eta float64, own []float64) (mean, variance float64) {
	mean = math.Exp(eta)
	return mean, mean * mean / own[0]
}

func (g gamma) Drawwise(own [][]float64) Drawwise {
	normaliser := ofEach(own[0], func(shape float64) float64 { return g.normaliser(1, []float64{shape}, []float64{0}) })
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		u := c.Linear(math.Log(y), -1, eta)
		return c.Add(c.Mul(own[0], c.Sub(c.Linear(-1, 1, c.Exp(u)), u)), normaliser)
	}
}

// logResponse is among a block's derived columns.
const logResponse = 0

func (gamma) Blockwise(blocks []*Block) Blockwise {
	derive(blocks, logResponse, math.Log)
	return gammaBlocks{total: totalWeight(blocks)}
}

type gammaBlocks struct{ total float64 }

// misfit returns 1 − exp u, and the weighted sum of exp u − u − 1.
func (gammaBlocks) misfit(c *vec.Calculator, b *Block, eta []float64) (shortfall []float64, sum float64) {
	u := c.Sub(b.derived[logResponse], eta)
	shortfall = c.Linear(1, -1, c.Exp(u))
	return shortfall, -vec.Dot(b.Weights, c.Add(shortfall, u))
}

func (g gammaBlocks) Potential(c *vec.Calculator, b *Block, eta, own []float64) float64 {
	_, sum := g.misfit(c, b, eta)
	return own[0] * sum
}

func (g gammaBlocks) Slopes(c *vec.Calculator, b *Block, eta, own, ownGrad []float64) []float64 {
	shortfall, sum := g.misfit(c, b, eta)
	ownGrad[0] += sum
	return c.Linear(0, own[0], c.Mul(b.Weights, shortfall))
}

func (g gammaBlocks) Rest(own, ownGrad []float64) float64 {
	return gamma{}.normaliser(g.total, own, ownGrad)
}

func readPositive(r Response) (Outcome, error) {
	outcome, err := r.numbers("gamma", func(y float64) bool { return y > 0 }, "the gamma family needs it to be above 0")
	outcome.Notef("The link is the log, so the coefficients act on the log of the mean of %s.", r.Name)
	return outcome, err
}
