package family

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// NegativeBinomial has the mean μ = exp η and the variance μ + μ²/shape.
var NegativeBinomial = Family{
	Name:       "negbinomial",
	Aliases:    []string{"negativebinomial", "negative.binomial", "negative_binomial", "neg_binomial_2", "negbin", "nbinom2"},
	Link:       "log",
	Likelihood: negativeBinomial{},
	// As the shape grows the likelihood tends to Poisson's, so the data never bound it.
	Parameters: []Parameter{{Name: "shape", Meaning: "the negative binomial's shape", Prior: precisionPrior}},
	Read:       readCounts("negbinomial"),
	// Half a count keeps it finite where all are 0.
	Centre:         func(mean float64) float64 { return math.Log(mean + 0.5) },
	SeparationLoss: poissonLoss,
}

// negativeBinomial has, for the shape r, the potential (y + r)·log(1 + μ/r) − yη − logRisingRatio(r, y).
type negativeBinomial struct{}

func (negativeBinomial) Potential(y, eta float64, own []float64) float64 {
	shape := own[0]
	ratio, _ := logRisingRatio(shape, y)
	return -(y+shape)*logit{}.at(eta-math.Log(shape)).logAbove - y*eta - ratio
}

func (negativeBinomial) LogConstant(y float64) float64 { return -logGamma(y + 1) }

func (negativeBinomial) Gradient(y, eta float64, own, ownGrad []float64) (slope, information float64) {
	shape := own[0]
	t := logit{}.at(eta - math.Log(shape))
	share := t.hazardAbove // μ/(μ + r)
	_, ratioSlope := logRisingRatio(shape, y)
	ownGrad[0] += -t.logAbove - (y+shape)*share/shape - ratioSlope
	return (y+shape)*share - y, shape * share
}

func (negativeBinomial) Draw(eta float64, own []float64, random *rand.Rand) float64 {
	rate := math.Exp(eta) * distuv.Gamma{Alpha: own[0], Beta: own[0], Src: random}.Rand()
	return distuv.Poisson{Lambda: rate, Src: random}.Rand()
}

func (negativeBinomial) Blockwise(blocks []*Block) Blockwise {
	weightOf := map[float64]float64{}
	for _, b := range blocks {
		for i, y := range b.Y {
			weightOf[y] += b.Weights[i]
		}
	}
	n := negativeBinomialBlocks{counts: slices.Sorted(maps.Keys(weightOf))}
	for _, y := range n.counts {
		n.weights = append(n.weights, weightOf[y])
	}
	return n
}

// negativeBinomialBlocks has each distinct count with its total weight, as the dear terms depend on nothing else.
type negativeBinomialBlocks struct{ counts, weights []float64 }

// logGrowth returns log(1 + u) and u/(1 + u), for u = μ/r. The first is multiplied by r, which may
// be vast, so what was lost in rounding 1 + u is given back.
func logGrowth(c *vec.Calculator, eta []float64, shape float64) (growth, share []float64) {
	u := c.Exp(c.Linear(-math.Log(shape), 1, eta))
	sum := c.Linear(1, 1, u)
	inverse := c.Reciprocal(sum)
	lost := c.Sub(u, c.Linear(-1, 1, sum))
	return c.Add(c.Log(sum), c.Mul(lost, inverse)), c.Mul(u, inverse)
}

func (negativeBinomialBlocks) Potential(c *vec.Calculator, b *Block, eta, own []float64) float64 {
	// Past largestEta the exponential is clamped, and the potential would fall again.
	const largestEta = 600
	if vec.Dot(c.Positive(c.Linear(-largestEta-math.Log(own[0]), 1, eta)), b.Weights) > 0 {
		return math.Inf(1)
	}
	growth, _ := logGrowth(c, eta, own[0])
	return vec.Dot(b.Weights, c.Sub(c.Mul(c.Linear(own[0], 1, b.Y), growth), c.Mul(b.Y, eta)))
}

func (negativeBinomialBlocks) Slopes(c *vec.Calculator, b *Block, eta, own, ownGrad []float64) []float64 {
	shape := own[0]
	growth, share := logGrowth(c, eta, shape)
	pull := c.Mul(c.Linear(shape, 1, b.Y), share)
	ownGrad[0] += vec.Dot(b.Weights, c.Combine(1, growth, -1/shape, pull))
	return c.Mul(b.Weights, c.Sub(pull, b.Y))
}

func (n negativeBinomialBlocks) Rest(own, ownGrad []float64) (sum float64) {
	for k, y := range n.counts {
		ratio, slope := logRisingRatio(own[0], y)
		sum -= n.weights[k] * ratio
		ownGrad[0] -= n.weights[k] * slope
	}
	return sum
}
