package family

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/regression/law"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// Ordinal is the cumulative model P(y ≤ k) = F(τₖ − xβ), for k = 0, 1 and so on.
//
// The intercept in η stands for −τ₀, and the family's own parameters are the gaps τₖ − τₖ₋₁. So its cuts lie at 0 and
// at the running sums of the gaps. As it is here it has two categories: see [Family.WithCategories].
var Ordinal = Family{
	Name:       "ordinal",
	Aliases:    []string{"cumulative", "polr"},
	Link:       "logit",
	Likelihood: cumulative{logit{}},
	withLink:   func(link probabilityLink) Likelihood { return cumulative{link} },
	Read:       readOrdered,
}

// WithCategories returns the ordinal family for a response that has the given ones.
func (f *Family) WithCategories(labels []string) *Family {
	sized := *f
	sized.Categories = labels
	sized.Parameters = nil
	for _, threshold := range sized.Thresholds()[1:] {
		sized.Parameters = append(sized.Parameters, Parameter{
			Name:    threshold,
			Meaning: "a threshold",
			// The prior is on the thresholds, and not on their gaps. Between them the gaps span about four units.
			Prior:     func(float64) (law.Law, float64) { return law.Law{}, 4 / float64(len(labels)) },
			MayBeFlat: true,
		})
	}
	highest := float64(len(labels) - 1)
	sized.SeparationLoss = func(y, change float64) float64 { return bernoulliLoss(y/highest, change) }
	return &sized
}

// Thresholds names the thresholds between the categories, as MASS's polr does.
func (f *Family) Thresholds() (names []string) {
	for k := 1; k < len(f.Categories); k++ {
		names = append(names, f.Categories[k-1]+"|"+f.Categories[k])
	}
	return names
}

// cumulative writes the probability F(b) − F(a) of lying between two cuts as F(b)·S(a)·(1 − ρ), where
// ρ = F(a)S(b)/(F(b)S(a)). That loses no digits in either tail. The lowest and highest categories have one factor only.
type cumulative struct{ link probabilityLink }

// cuts returns the category y and the cuts around it. One is not there for the lowest or the highest.
func cuts(y float64, gaps []float64) (category int, lower, upper float64) {
	category = int(y)
	return category, floats.Sum(gaps[:max(category-1, 0)]), floats.Sum(gaps[:min(category, len(gaps))])
}

// addToGaps adds the derivatives by the cuts around a category to those by the gaps below each.
func addToGaps(ownGrad []float64, category int, byLower, byUpper float64) {
	floats.AddConst(byLower, ownGrad[:max(category-1, 0)])
	floats.AddConst(byUpper, ownGrad[:min(category, len(ownGrad))])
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

func (l cumulative) Potential(y, eta float64, own []float64) float64 {
	potential, _, _ := l.between(y, eta, own)
	return potential
}

func (cumulative) LogConstant(float64) float64 { return 0 }

func (l cumulative) Gradient(y, eta float64, own, ownGrad []float64) (slope, information float64) {
	category, lower, upper := cuts(y, own)
	_, byLower, byUpper := l.between(y, eta, own)
	addToGaps(ownGrad, category, byLower, byUpper)
	slope = -byLower - byUpper
	information = slope*slope + byLower*l.link.densitySlope(lower-eta) + byUpper*l.link.densitySlope(upper-eta)
	return slope, max(information, 0)
}

func (l cumulative) Draw(eta float64, own []float64, random *rand.Rand) float64 {
	logUniform := math.Log(random.Float64())
	cut := 0.0
	for category, gap := range append(slices.Clip(own), 0) {
		if logUniform < l.link.at(cut-eta).logBelow {
			return float64(category)
		}
		cut += gap
	}
	return float64(len(own) + 1)
}

// Moments are those of the category's number.
func (l cumulative) Moments(eta float64, own []float64) (mean, variance float64) {
	cut, square := 0.0, 0.0
	for below := range len(own) + 1 {
		above := math.Exp(l.link.at(cut - eta).logAbove)
		mean += above
		square += float64(2*below+1) * above
		if below < len(own) {
			cut += own[below]
		}
	}
	return mean, square - mean*mean
}

func (l cumulative) Drawwise(own [][]float64) Drawwise {
	allCuts := [][]float64{vec.Make[float64](vec.BlockRows)}
	for k, gap := range own {
		allCuts = append(allCuts, floats.AddTo(vec.Make[float64](len(gap)), allCuts[k][:len(gap)], gap))
	}
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		category := int(y)
		at := func(cut int) tails[[]float64] { return l.link.atEach(c, c.Sub(allCuts[cut], eta)) }
		switch {
		case category == 0:
			return c.Linear(0, -1, at(0).logBelow)
		case category > len(own):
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

// overlap returns ρ.
func overlap(c *vec.Calculator, a, b tails[[]float64]) []float64 {
	return c.Exp(c.Add(c.Sub(a.logBelow, b.logBelow), c.Sub(b.logAbove, a.logAbove)))
}

func (l cumulativeBlocks) Potential(c *vec.Calculator, rows *Block, eta, own []float64) float64 {
	category, lower, upper := cuts(rows.Y[0], own)
	switch {
	case category == 0:
		return -vec.Dot(rows.Weights, l.at(c, upper, eta).logBelow)
	case category > len(own):
		return -vec.Dot(rows.Weights, l.at(c, lower, eta).logAbove)
	}
	return -vec.Dot(rows.Weights, logBetween(c, l.at(c, lower, eta), l.at(c, upper, eta)))
}

func (l cumulativeBlocks) Slopes(c *vec.Calculator, rows *Block, eta, own, ownGrad []float64) []float64 {
	category, lower, upper := cuts(rows.Y[0], own)
	switch {
	case category == 0:
		return c.Mul(rows.Weights, l.at(c, upper, eta).hazardBelow)
	case category > len(own):
		push := l.at(c, lower, eta).hazardAbove
		addToGaps(ownGrad, category, vec.Dot(rows.Weights, push), 0)
		return c.Linear(0, -1, c.Mul(rows.Weights, push))
	}
	a, b := l.at(c, lower, eta), l.at(c, upper, eta)
	rho := overlap(c, a, b)
	odds := c.Div(rho, c.Linear(1, -1, rho))
	fromLower := c.Add(a.hazardAbove, c.Mul(odds, c.Add(a.hazardBelow, a.hazardAbove)))
	fromUpper := c.Add(b.hazardBelow, c.Mul(odds, c.Add(b.hazardBelow, b.hazardAbove)))
	addToGaps(ownGrad, category, vec.Dot(rows.Weights, fromLower), -vec.Dot(rows.Weights, fromUpper))
	return c.Mul(rows.Weights, c.Sub(fromUpper, fromLower))
}
