package family

import (
	"math"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// Logistic is y ~ Bernoulli(1 / (1 + exp −η)), or the like under another link. A y between 0 and 1 is a share of trials.
var Logistic = Family{
	Name:           "logistic",
	Aliases:        []string{"binomial", "bernoulli"},
	Link:           "logit",
	Likelihood:     bernoulli{},
	withLink:       func(link probabilityLink) Likelihood { return linkedBernoulli{link} },
	TakesTrials:    true,
	read:           readBinary,
	SeparationLoss: bernoulliLoss,
	FastPath:       LogitKernel,
}

// bernoulli has the potential log(1 + exp η) − yη. It takes exp only of −|η|, which cannot overflow.
type bernoulli struct{}

func (bernoulli) Potential(y, eta float64, _ []float64) float64 {
	return max(eta, 0) - y*eta + math.Log1p(math.Exp(-math.Abs(eta)))
}

func (bernoulli) LogConstant(float64) float64 { return 0 }

func (bernoulli) Gradient(y, eta float64, _, _ []float64) (slope, information float64) {
	lesserOdds := math.Exp(-math.Abs(eta))
	probability := 1 / (1 + lesserOdds)
	if eta < 0 {
		probability *= lesserOdds
	}
	return probability - y, lesserOdds / ((1 + lesserOdds) * (1 + lesserOdds))
}

func (bernoulli) Draw(eta float64, _ []float64, random *rand.Rand) float64 {
	if random.Float64()*(1+math.Exp(-eta)) < 1 {
		return 1
	}
	return 0
}

func (bernoulli) Moments(eta float64, _ []float64) (mean, variance float64) {
	mean = 1 / (1 + math.Exp(-eta))
	return mean, mean * (1 - mean)
}

func (bernoulli) Drawwise([][]float64) Drawwise {
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		return c.Combine(1, Softplus(c, eta), -y, eta)
	}
}

func (bernoulli) Blockwise([]*Block) Blockwise { return bernoulliBlocks{} }

type bernoulliBlocks struct{ noRest }

func (bernoulliBlocks) Potential(c *vec.Calculator, b *Block, eta, _ []float64) float64 {
	return vec.Dot(b.Weights, c.Sub(Softplus(c, eta), c.Mul(b.Y, eta)))
}

func (bernoulliBlocks) Slopes(c *vec.Calculator, b *Block, eta, _, _ []float64) []float64 {
	return c.Mul(b.Weights, c.Sub(logistic(c, eta), b.Y))
}

// linkedBernoulli has the potential −y·log F(η) − (1 − y)·log(1 − F(η)), under any link F.
type linkedBernoulli struct{ link probabilityLink }

func (l linkedBernoulli) Potential(y, eta float64, _ []float64) float64 {
	t := l.link.at(eta)
	return -y*t.logBelow - (1-y)*t.logAbove
}

func (linkedBernoulli) LogConstant(float64) float64 { return 0 }

func (l linkedBernoulli) Gradient(y, eta float64, _, _ []float64) (slope, information float64) {
	t := l.link.at(eta)
	return (1-y)*t.hazardAbove - y*t.hazardBelow, t.hazardBelow * t.hazardAbove
}

func (l linkedBernoulli) Draw(eta float64, _ []float64, random *rand.Rand) float64 {
	if math.Log(random.Float64()) < l.link.at(eta).logBelow {
		return 1
	}
	return 0
}

func (l linkedBernoulli) Moments(eta float64, _ []float64) (mean, variance float64) {
	mean = math.Exp(l.link.at(eta).logBelow)
	return mean, mean * (1 - mean)
}

func (l linkedBernoulli) Drawwise([][]float64) Drawwise {
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		t := l.link.atEach(c, eta)
		return c.Combine(-y, t.logBelow, y-1, t.logAbove)
	}
}

func (l linkedBernoulli) Blockwise(blocks []*Block) Blockwise {
	derive(blocks, failureShare, func(y float64) float64 { return 1 - y })
	return linkedBernoulliBlocks{link: l.link}
}

// failureShare is the index of 1 − y among a block's derived columns.
const failureShare = 0

type linkedBernoulliBlocks struct {
	noRest
	link probabilityLink
}

func (l linkedBernoulliBlocks) Potential(c *vec.Calculator, b *Block, eta, _ []float64) float64 {
	t := l.link.atEach(c, eta)
	return -vec.Dot(b.Weights, c.Add(c.Mul(b.Y, t.logBelow), c.Mul(b.derived[failureShare], t.logAbove)))
}

func (l linkedBernoulliBlocks) Slopes(c *vec.Calculator, b *Block, eta, _, _ []float64) []float64 {
	t := l.link.atEach(c, eta)
	return c.Mul(b.Weights, c.Sub(c.Mul(b.derived[failureShare], t.hazardAbove), c.Mul(b.Y, t.hazardBelow)))
}

// bernoulliLoss is the [Family.SeparationLoss] of a share of successes. A 1 grows ever likelier as η rises, and a 0 as η falls.
// A row of trials that has both gets less likely in both directions.
func bernoulliLoss(y, change float64) float64 {
	switch y {
	case 1:
		return -change
	case 0:
		return change
	default:
		return math.Abs(change)
	}
}
