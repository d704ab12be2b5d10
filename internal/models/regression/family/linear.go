package family

import (
	"math"
	"math/rand/v2"
)

// Linear is y ~ normal(η, σ).
var Linear = Family{
	Name:       "linear",
	Aliases:    []string{"gaussian"},
	Likelihood: normal{},
	Parameters: []Parameter{{
		Name:      "sigma",
		Meaning:   "the residual standard deviation",
		PriorMean: func(scale float64) float64 { return scale },
		MayBeFlat: true,
	}},
	Read:     readNumbers,
	Link:     func(y float64) float64 { return y },
	FastPath: LeastSquares,
}

type normal struct{}

func (normal) Potential(y, eta float64, own []float64) float64 {
	sigma := own[0]
	z := (y - eta) / sigma
	return z*z/2 + math.Log(sigma)
}

func (normal) LogConstant(float64) float64 { return -math.Log(2*math.Pi) / 2 }

func (normal) Gradient(y, eta float64, own, ownGrad []float64) (slope, information float64) {
	sigma := own[0]
	z := (y - eta) / sigma
	ownGrad[0] += (1 - z*z) / sigma
	return -z / sigma, 1 / (sigma * sigma)
}

func (normal) Draw(eta float64, own []float64, random *rand.Rand) float64 {
	return eta + own[0]*random.NormFloat64()
}

func readNumbers(r Response) (y []float64, notes []string, err error) {
	return r.Values, nil, r.requireNumbers("linear")
}
