package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// Poisson is y ~ Poisson(exp η).
var Poisson = Family{
	Name:           "poisson",
	Likelihood:     poisson{},
	Read:           readCounts,
	SeparationLoss: poissonLoss,
	FastPath:       LogKernel,
}

type poisson struct{}

func (poisson) Potential(y, eta float64, _ []float64) float64 { return math.Exp(eta) - y*eta }

func (poisson) LogConstant(y float64) float64 {
	logFactorial, _ := math.Lgamma(y + 1)
	return -logFactorial
}

func (poisson) Gradient(y, eta float64, _, _ []float64) (slope, information float64) {
	mean := math.Exp(eta)
	return mean - y, mean
}

func (poisson) Draw(eta float64, _ []float64, random *rand.Rand) float64 {
	return distuv.Poisson{Lambda: math.Exp(eta), Src: random}.Rand()
}

// A count of 0 grows ever likelier as η falls. Any other suffers in both directions.
func poissonLoss(y, change float64) float64 {
	if y > 0 {
		return math.Abs(change)
	}
	return change
}

func readCounts(r Response) (y []float64, notes []string, err error) {
	if err := r.requireNumbers("poisson"); err != nil {
		return nil, nil, err
	}
	isCount := func(y float64) bool { return y >= 0 && y == math.Trunc(y) }
	return r.Values, nil, r.requireEach(isCount, "counts must be whole and not negative")
}
