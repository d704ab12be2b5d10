package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// Beta is y ~ beta(μφ, (1 − μ)φ), with the mean μ = F(η) and the precision φ.
var Beta = Family{
	Name:       "beta",
	Link:       "logit",
	Likelihood: beta{logit{}},
	withLink:   func(link probabilityLink) Likelihood { return beta{link} },
	Auxiliary:  []Parameter{{Name: "phi", Meaning: "the beta distribution's precision", Prior: precisionPrior, MayBeFlat: true}},
	read:       readProportions,
}

// beta has, for the shapes a = μφ and b = (1 − μ)φ, the potential log B(a, b) − a·log y − b·log(1 − y).
type beta struct{ link probabilityLink }

// means returns μ, 1 − μ and dμ/dη.
func (l beta) means(eta float64) (mean, complement, slope float64) {
	t := l.link.at(eta)
	mean = math.Exp(t.logBelow)
	return mean, math.Exp(t.logAbove), mean * t.hazardBelow
}

func (l beta) Potential(y, eta float64, aux []float64) float64 {
	mean, complement, _ := l.means(eta)
	a, b := mean*aux[0], complement*aux[0]
	return logGamma(a) + logGamma(b) - logGamma(aux[0]) - a*math.Log(y) - b*math.Log1p(-y)
}

func (beta) LogConstant(y float64) float64 { return -math.Log(y) - math.Log1p(-y) }

func (l beta) Gradient(y, eta float64, aux, auxGrad []float64) (slope, information float64) {
	phi := aux[0]
	mean, complement, meanSlope := l.means(eta)
	a, b := mean*phi, complement*phi
	byA, byB := digamma(a)-math.Log(y), digamma(b)-math.Log1p(-y)
	auxGrad[0] += mean*byA + complement*byB - digamma(phi)
	rate := phi * meanSlope
	if usable := min(a, b) > 0; !usable {
		return math.NaN(), math.NaN()
	}
	return rate * (byA - byB), rate * rate * (trigamma(a) + trigamma(b))
}

func (l beta) Draw(eta float64, aux []float64, random *rand.Rand) float64 {
	mean, complement, _ := l.means(eta)
	// leastShape is as good as 0, at which gonum panics.
	const leastShape = 1e-300
	y := distuv.Beta{Alpha: max(mean*aux[0], leastShape), Beta: max(complement*aux[0], leastShape), Src: random}.Rand()
	// Rounding may give 0 or 1, which the distribution never does.
	return max(math.SmallestNonzeroFloat64, min(y, math.Nextafter(1, 0)))
}

func (l beta) Moments(eta float64, aux []float64) (mean, variance float64) {
	mean, complement, _ := l.means(eta)
	return mean, mean * complement / (1 + aux[0])
}

func (l beta) Drawwise(aux [][]float64) Drawwise {
	phi, logGammaPhi := aux[0], ofEach(aux[0], logGamma)
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		t := l.link.atEach(c, eta)
		a, b := c.Mul(phi, c.Exp(t.logBelow)), c.Mul(phi, c.Exp(t.logAbove))
		normaliser := c.Sub(c.Add(logGammas(c, a), logGammas(c, b)), logGammaPhi)
		return c.Sub(normaliser, c.Combine(math.Log(y), a, math.Log1p(-y), b))
	}
}

// logComplement is the index of log(1 − y) among a block's derived columns, beside logResponse.
const logComplement = 1

func (l beta) Blockwise(blocks []*Block) Blockwise {
	derive(blocks, logResponse, math.Log)
	derive(blocks, logComplement, func(y float64) float64 { return math.Log1p(-y) })
	return betaBlocks{link: l.link, total: totalWeight(blocks)}
}

type betaBlocks struct {
	link  probabilityLink
	total float64
}

// shapes returns the shapes a = μφ and b = (1 − μ)φ, and da/dη.
func (l betaBlocks) shapes(c *vec.Calculator, eta []float64, phi float64) (a, b, rate []float64) {
	t := l.link.atEach(c, eta)
	a = c.Exp(c.Linear(math.Log(phi), 1, t.logBelow))
	return a, c.Exp(c.Linear(math.Log(phi), 1, t.logAbove)), c.Mul(a, t.hazardBelow)
}

func (l betaBlocks) Potential(c *vec.Calculator, rows *Block, eta, aux []float64) float64 {
	a, b, _ := l.shapes(c, eta, aux[0])
	ofA := c.Sub(logGammas(c, a), c.Mul(a, rows.derived[logResponse]))
	ofB := c.Sub(logGammas(c, b), c.Mul(b, rows.derived[logComplement]))
	return vec.Dot(rows.Weights, c.Add(ofA, ofB))
}

func (l betaBlocks) Slopes(c *vec.Calculator, rows *Block, eta, aux, auxGrad []float64) []float64 {
	a, b, rate := l.shapes(c, eta, aux[0])
	byA := c.Mul(rows.Weights, c.Sub(digammas(c, a), rows.derived[logResponse]))
	byB := c.Mul(rows.Weights, c.Sub(digammas(c, b), rows.derived[logComplement]))
	auxGrad[0] += (vec.Dot(a, byA) + vec.Dot(b, byB)) / aux[0]
	return c.Mul(rate, c.Sub(byA, byB))
}

func (l betaBlocks) Rest(aux, auxGrad []float64) float64 {
	auxGrad[0] -= l.total * digamma(aux[0])
	return -l.total * logGamma(aux[0])
}

func readProportions(r Response) (Outcome, error) {
	const rule = "the beta family needs it to lie between 0 and 1, and be neither (for a percentage, write I(y/100))"
	return r.numbers("beta", func(y float64) bool { return y > 0 && y < 1 }, rule)
}
