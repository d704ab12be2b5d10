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
	Auxiliary:  []Parameter{{Name: "shape", Meaning: "the gamma distribution's shape", Prior: precisionPrior, MayBeFlat: true}},
	read:       readPositive,
	Transform:  math.Log,
}

// gamma has, for the shape α and u = log y − η, the potential α(exp u − u − 1) plus the normaliser.
type gamma struct{}

// normaliser returns rows × (log Γ(α) − α log α + α), and adds the derivative of that to auxGrad.
func (gamma) normaliser(rows float64, aux, auxGrad []float64) float64 {
	shape := aux[0]
	auxGrad[0] += rows * (digamma(shape) - math.Log(shape))
	return rows * (logGamma(shape) - shape*math.Log(shape) + shape)
}

func (g gamma) Potential(y, eta float64, aux []float64) float64 {
	u := math.Log(y) - eta
	var unused [1]float64
	return aux[0]*(math.Expm1(u)-u) + g.normaliser(1, aux, unused[:])
}

func (gamma) LogConstant(y float64) float64 { return -math.Log(y) }

func (g gamma) Gradient(y, eta float64, aux, auxGrad []float64) (slope, information float64) {
	u := math.Log(y) - eta
	excess := math.Expm1(u)
	g.normaliser(1, aux, auxGrad)
	auxGrad[0] += excess - u
	return -aux[0] * excess, aux[0]
}

func (gamma) Draw(eta float64, aux []float64, random *rand.Rand) float64 {
	return math.Exp(eta) * distuv.Gamma{Alpha: aux[0], Beta: aux[0], Src: random}.Rand()
}

func (gamma) Moments(eta float64, aux []float64) (mean, variance float64) {
	mean = math.Exp(eta)
	return mean, mean * mean / aux[0]
}

func (g gamma) Drawwise(aux [][]float64) Drawwise {
	normaliser := ofEach(aux[0], func(shape float64) float64 { return g.normaliser(1, []float64{shape}, []float64{0}) })
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		u := c.Linear(math.Log(y), -1, eta)
		return c.Add(c.Mul(aux[0], c.Sub(c.Linear(-1, 1, c.Exp(u)), u)), normaliser)
	}
}

// logResponse is the index of log y among a block's derived columns.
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

func (g gammaBlocks) Potential(c *vec.Calculator, b *Block, eta, aux []float64) float64 {
	_, sum := g.misfit(c, b, eta)
	return aux[0] * sum
}

func (g gammaBlocks) Slopes(c *vec.Calculator, b *Block, eta, aux, auxGrad []float64) []float64 {
	shortfall, sum := g.misfit(c, b, eta)
	auxGrad[0] += sum
	return c.Linear(0, aux[0], c.Mul(b.Weights, shortfall))
}

func (g gammaBlocks) Rest(aux, auxGrad []float64) float64 {
	return gamma{}.normaliser(g.total, aux, auxGrad)
}

func readPositive(r Response) (Outcome, error) {
	outcome, err := r.numbers("gamma", func(y float64) bool { return y > 0 }, "the gamma family needs it to be above 0")
	outcome.Notef("The link is the log, so the coefficients act on the log of the mean of %s.", r.Name)
	return outcome, err
}
