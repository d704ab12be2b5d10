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
	Counts:     true,
	Likelihood: negativeBinomial{},
	// As the shape grows the likelihood tends to Poisson's, so the data never bound it.
	Auxiliary:      []Parameter{{Name: "shape", Meaning: "the negative binomial's shape", Prior: precisionPrior}},
	read:           readCounts("negbinomial"),
	SeparationLoss: poissonLoss,
}

// negativeBinomial has, for the shape r, the potential (y + r)·log(1 + μ/r) − yη − logRisingRatio(r, y).
type negativeBinomial struct{}

func (negativeBinomial) Potential(y, eta float64, aux []float64) float64 {
	shape := aux[0]
	ratio, _ := logRisingRatio(shape, y)
	return -(y+shape)*logit{}.at(eta-math.Log(shape)).logAbove - y*eta - ratio
}

func (negativeBinomial) LogConstant(y float64) float64 { return -logGamma(y + 1) }

func (negativeBinomial) Gradient(y, eta float64, aux, auxGrad []float64) (slope, information float64) {
	shape := aux[0]
	t := logit{}.at(eta - math.Log(shape))
	share := t.hazardAbove // μ/(μ + r)
	_, ratioSlope := logRisingRatio(shape, y)
	auxGrad[0] += -t.logAbove - (y+shape)*share/shape - ratioSlope
	return (y+shape)*share - y, shape * share
}

func (negativeBinomial) Draw(eta float64, aux []float64, random *rand.Rand) float64 {
	rate := math.Exp(eta) * distuv.Gamma{Alpha: aux[0], Beta: aux[0], Src: random}.Rand()
	return drawCount(rate, random)
}

func (negativeBinomial) Moments(eta float64, aux []float64) (mean, variance float64) {
	mean = math.Exp(eta)
	return mean, mean + mean*mean/aux[0]
}

func (negativeBinomial) Drawwise(aux [][]float64) Drawwise {
	shape, logShape, logGammaShape := aux[0], ofEach(aux[0], math.Log), ofEach(aux[0], logGamma)
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		raised, z := c.Linear(y, 1, shape), c.Sub(eta, logShape)
		potential := c.Combine(1, c.Mul(raised, Softplus(c, z)), -y, z)
		if y == 0 {
			return potential
		}
		return c.Sub(potential, c.Sub(logGammas(c, raised), logGammaShape))
	}
}

// smallCount bounds the counts whose logRisingRatio is taken as the sum of log(1 + j/r) over j below y.
const smallCount = 200

func (negativeBinomial) Blockwise(blocks []*Block) Blockwise {
	weightOf := map[float64]float64{}
	for _, b := range blocks {
		for i, y := range b.Y {
			weightOf[y] += b.Weights[i]
		}
	}
	var n negativeBinomialBlocks
	for _, y := range slices.Sorted(maps.Keys(weightOf)) {
		if y >= smallCount {
			n.large = append(n.large, weightedCount{y, weightOf[y]})
			continue
		}
		for j := range int(y) {
			if j == len(n.above) {
				n.above = append(n.above, 0)
			}
			n.above[j] += weightOf[y]
		}
	}
	return n
}

// negativeBinomialBlocks tabulates the counts, since the costly term logRisingRatio depends on the count and not on η.
type negativeBinomialBlocks struct {
	// above holds, for each j, the total weight of the rows whose count is above j and below smallCount. large holds the other counts.
	above []float64
	large []weightedCount
}

type weightedCount struct{ count, weight float64 }

func (negativeBinomialBlocks) Potential(c *vec.Calculator, b *Block, eta, aux []float64) float64 {
	// From largeShape on, the rounding of 1 + μ/r, which r multiplies, would show in a sum over many rows.
	const largeShape = 1e4
	shape := aux[0]
	z := c.Linear(-math.Log(shape), 1, eta)
	growth := Softplus(c, z)
	if shape >= largeShape {
		growth = c.Above(z, -seriesBelow).Of(growth, smallSoftplus(c, z))
	}
	return vec.Dot(b.Weights, c.Sub(c.Mul(c.Linear(shape, 1, b.Y), growth), c.Mul(b.Y, eta)))
}

// For z below −seriesBelow, four terms of the series of log(1 + exp z) are exact to rounding.
const seriesBelow = 9

// smallSoftplus returns log(1 + exp z) to full relative precision, for z below −seriesBelow.
func smallSoftplus(c *vec.Calculator, z []float64) []float64 {
	return c.Polynomial(c.Exp(c.Bound(z, math.Inf(-1), 0)), 0, 1, -1.0/2, 1.0/3, -1.0/4)
}

func (negativeBinomialBlocks) Slopes(c *vec.Calculator, b *Block, eta, aux, auxGrad []float64) []float64 {
	shape := aux[0]
	mean := c.Exp(eta)
	spread := c.Linear(1, 1/shape, mean)
	slopes := c.Div(c.Mul(b.Weights, c.Sub(mean, b.Y)), spread)
	// (y + r)μ/(r + μ) is the slope plus y.
	auxGrad[0] += vec.Dot(b.Weights, c.Combine(1, c.Log(spread), -1/shape, b.Y)) - c.Sum(slopes)/shape
	return slopes
}

func (n negativeBinomialBlocks) Rest(aux, auxGrad []float64) (sum float64) {
	shape := aux[0]
	for j, weight := range n.above {
		step := float64(j) / shape
		sum -= weight * math.Log1p(step)
		auxGrad[0] += weight * step / (shape + float64(j))
	}
	for _, y := range n.large {
		ratio, slope := logRisingRatio(shape, y.count)
		sum -= y.weight * ratio
		auxGrad[0] -= y.weight * slope
	}
	return sum
}
