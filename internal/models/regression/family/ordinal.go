package family

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// Ordinal is the cumulative model of equation (R3) in docs/methods.md: P(y ≤ k) = F(cutₖ − η), for k = 0, 1 and so on.
//
// The auxiliary parameters are the gaps between the thresholds ζ, and the intercept in η is −ζ₀. So the cuts ζₖ − ζ₀ lie
// at 0 and at the running sums of the gaps. The number of gaps depends on the response: see [Family.Read].
var Ordinal = Family{
	Name:       "ordinal",
	Aliases:    []string{"cumulative", "polr"},
	Link:       "logit",
	Likelihood: cumulative{logit{}},
	withLink:   func(link probabilityLink) Likelihood { return cumulative{link} },
	read:       readOrdered,
}

// cumulative writes the probability F(b) − F(a) of lying between two cuts as F(b)·S(a)·(1 − ρ), where
// ρ = F(a)S(b)/(F(b)S(a)). That loses no digits in either tail. The lowest and highest categories have one factor only.
type cumulative struct{ link probabilityLink }

// cuts returns the category y and the cuts around it. The lowest category has no lower cut and the highest no upper one,
// so those results mean nothing.
func cuts(y float64, gaps []float64) (category int, lower, upper float64) {
	category = int(y)
	return category, floats.Sum(gaps[:max(category-1, 0)]), floats.Sum(gaps[:min(category, len(gaps))])
}

// addToGaps applies the chain rule from the two cuts around a category to the gaps of which each is the sum.
func addToGaps(auxGrad []float64, category int, byLower, byUpper float64) {
	floats.AddConst(byLower, auxGrad[:max(category-1, 0)])
	floats.AddConst(byUpper, auxGrad[:min(category, len(auxGrad))])
}

// between returns the potential of a category, and its derivatives by the two cuts.
func (l cumulative) between(y, eta float64, gaps []float64) (potential, byLower, byUpper float64) {
	category, lower, upper := cuts(y, gaps)
	if category == 0 {
		b := l.link.at(upper - eta)
		return -b.logBelow, 0, -b.hazardBelow
	}
	a := l.link.at(lower - eta)
	if category > len(gaps) {
		return -a.logAbove, a.hazardAbove, 0
	}
	b := l.link.at(upper - eta)
	remainder := -math.Expm1(a.logBelow - b.logBelow + b.logAbove - a.logAbove)
	odds := (1 - remainder) / remainder
	potential = -b.logBelow - a.logAbove - math.Log(remainder)
	return potential, a.hazardAbove + odds*(a.hazardBelow+a.hazardAbove), -b.hazardBelow - odds*(b.hazardBelow+b.hazardAbove)
}

func (l cumulative) Potential(y, eta float64, aux []float64) float64 {
	potential, _, _ := l.between(y, eta, aux)
	return potential
}

func (cumulative) LogConstant(float64) float64 { return 0 }

func (l cumulative) Gradient(y, eta float64, aux, auxGrad []float64) (slope, information float64) {
	category, lower, upper := cuts(y, aux)
	_, byLower, byUpper := l.between(y, eta, aux)
	addToGaps(auxGrad, category, byLower, byUpper)
	slope = -byLower - byUpper
	information = slope*slope + byLower*l.link.densitySlope(lower-eta) + byUpper*l.link.densitySlope(upper-eta)
	return slope, max(information, 0)
}

func (l cumulative) Draw(eta float64, aux []float64, random *rand.Rand) float64 {
	logUniform := math.Log(random.Float64())
	cut := 0.0
	for category, gap := range append(slices.Clip(aux), 0) {
		if logUniform < l.link.at(cut-eta).logBelow {
			return float64(category)
		}
		cut += gap
	}
	return float64(len(aux) + 1)
}

// Moments returns the mean and the variance of the category's number k, from E k = Σ P(y > j) and E k² = Σ (2j + 1)·P(y > j).
func (l cumulative) Moments(eta float64, aux []float64) (mean, variance float64) {
	cut, square := 0.0, 0.0
	for below := range len(aux) + 1 {
		above := math.Exp(l.link.at(cut - eta).logAbove)
		mean += above
		square += float64(2*below+1) * above
		if below < len(aux) {
			cut += aux[below]
		}
	}
	return mean, square - mean*mean
}

// cutsOfDraws returns the draws of each cut, given the draws of each gap. No column of gaps is longer than length.
func cutsOfDraws(gaps [][]float64, length int) [][]float64 {
	allCuts := [][]float64{vec.Make[float64](length)}
	for k, gap := range gaps {
		allCuts = append(allCuts, floats.AddTo(vec.Make[float64](len(gap)), allCuts[k][:len(gap)], gap))
	}
	return allCuts
}

func (l cumulative) Drawwise(aux [][]float64) Drawwise {
	allCuts := cutsOfDraws(aux, vec.BlockRows)
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		category := int(y)
		at := func(cut int) tails[[]float64] { return l.link.atEach(c, c.Sub(allCuts[cut], eta)) }
		switch {
		case category == 0:
			return c.Linear(0, -1, at(0).logBelow)
		case category > len(aux):
			return c.Linear(0, -1, at(category-1).logAbove)
		default:
			return c.Linear(0, -1, logBetween(c, at(category-1), at(category)))
		}
	}
}

// logBetween returns the logarithm of the probability between two cuts.
func logBetween(c *vec.Calculator, a, b tails[[]float64]) []float64 {
	// Rounding may leave nothing of 1 − ρ for a gap near 0. leastRemainder is as good as 0, and has a logarithm.
	const leastRemainder = 1e-300
	remainder := c.Bound(c.Linear(1, -1, overlap(c, a, b)), leastRemainder, 1)
	return c.Add(c.Add(b.logBelow, a.logAbove), c.Log(remainder))
}

// Blockwise needs the rows of each block to be of one category.
func (l cumulative) Blockwise([]*Block) Blockwise {
	if l.link == (logit{}) {
		return proportionalOdds{}
	}
	return cumulativeBlocks{link: l.link}
}

type cumulativeBlocks struct {
	noRest
	link probabilityLink
}

func (l cumulativeBlocks) at(c *vec.Calculator, cut float64, eta []float64) tails[[]float64] {
	return l.link.atEach(c, c.Linear(cut, -1, eta))
}

// overlap returns the ratio ρ that [cumulative] defines, for the cuts a and b.
func overlap(c *vec.Calculator, a, b tails[[]float64]) []float64 {
	return c.Exp(c.Add(c.Sub(a.logBelow, b.logBelow), c.Sub(b.logAbove, a.logAbove)))
}

func (l cumulativeBlocks) Potential(c *vec.Calculator, rows *Block, eta, aux []float64) float64 {
	category, lower, upper := cuts(rows.Y[0], aux)
	switch {
	case category == 0:
		return -vec.Dot(rows.Weights, l.at(c, upper, eta).logBelow)
	case category > len(aux):
		return -vec.Dot(rows.Weights, l.at(c, lower, eta).logAbove)
	}
	return -vec.Dot(rows.Weights, logBetween(c, l.at(c, lower, eta), l.at(c, upper, eta)))
}

func (l cumulativeBlocks) Slopes(c *vec.Calculator, rows *Block, eta, aux, auxGrad []float64) []float64 {
	category, lower, upper := cuts(rows.Y[0], aux)
	switch {
	case category == 0:
		return c.Mul(rows.Weights, l.at(c, upper, eta).hazardBelow)
	case category > len(aux):
		byLower := l.at(c, lower, eta).hazardAbove
		addToGaps(auxGrad, category, vec.Dot(rows.Weights, byLower), 0)
		return c.Linear(0, -1, c.Mul(rows.Weights, byLower))
	}
	a, b := l.at(c, lower, eta), l.at(c, upper, eta)
	rho := overlap(c, a, b)
	odds := c.Div(rho, c.Linear(1, -1, rho))
	fromLower := c.Add(a.hazardAbove, c.Mul(odds, c.Add(a.hazardBelow, a.hazardAbove)))
	fromUpper := c.Add(b.hazardBelow, c.Mul(odds, c.Add(b.hazardBelow, b.hazardAbove)))
	addToGaps(auxGrad, category, vec.Dot(rows.Weights, fromLower), -vec.Dot(rows.Weights, fromUpper))
	return c.Mul(rows.Weights, c.Sub(fromUpper, fromLower))
}
