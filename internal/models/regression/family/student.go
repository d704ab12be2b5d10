package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression/distribution"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// Student is y ~ student_t(ν, η, σ).
var Student = Family{
	Name:        "student",
	Aliases:     []string{"t", "student_t", "studentt"},
	Link:        "identity",
	Likelihood:  student{},
	Auxiliary:   []Parameter{residualScale, {Name: "nu", Meaning: "the degrees of freedom", Prior: freedomPrior}},
	read:        readNumbers("student"),
	HeavyTailed: true,
	Transform:   func(y float64) float64 { return y },
}

// freedomPrior is the default prior of ν: that of Juárez and Steel (2010), as brms has it, but not cut off at 1. The typical value is its mode.
func freedomPrior(float64) (prior distribution.Distribution, typical float64) {
	const shape, rate = 2, 0.1
	return distribution.Gamma(shape, rate), (shape - 1) / rate
}

// student has the potential (ν + 1)/2·log(1 + r²/νσ²) for the residual r, plus the normaliser.
type student struct{}

// normaliser returns rows × (log σ − log(Γ((ν + 1)/2)/(Γ(ν/2)·√(ν/2)))), and adds the derivatives of that to auxGrad.
func (student) normaliser(rows float64, aux, auxGrad []float64) float64 {
	sigma, nu := aux[0], aux[1]
	ratio, slope := logRisingRatio(nu/2, 0.5)
	auxGrad[0] += rows / sigma
	auxGrad[1] -= rows * slope / 2
	return rows * (math.Log(sigma) - ratio)
}

func (s student) Potential(y, eta float64, aux []float64) float64 {
	z, nu := (y-eta)/aux[0], aux[1]
	var unused [2]float64
	return (nu+1)/2*math.Log1p(z*z/nu) + s.normaliser(1, aux, unused[:])
}

func (student) LogConstant(float64) float64 { return math.Log(peakDensity) }

func (s student) Gradient(y, eta float64, aux, auxGrad []float64) (slope, information float64) {
	sigma, nu := aux[0], aux[1]
	residual := eta - y
	slope = (nu + 1) * residual / (nu*sigma*sigma + residual*residual)
	s.normaliser(1, aux, auxGrad)
	auxGrad[0] -= slope * residual / sigma
	auxGrad[1] += (math.Log1p(residual*residual/(nu*sigma*sigma)) - slope*residual/nu) / 2
	return slope, (nu + 1) / ((nu + 3) * sigma * sigma)
}

func (student) Draw(eta float64, aux []float64, random *rand.Rand) float64 {
	return distuv.StudentsT{Mu: eta, Sigma: aux[0], Nu: aux[1], Src: random}.Rand()
}

// Moments gives the centre as the mean, though below one degree of freedom there is none.
func (student) Moments(eta float64, aux []float64) (mean, variance float64) {
	sigma, nu := aux[0], aux[1]
	return eta, sigma * sigma * nu / max(nu-2, 0)
}

func (s student) Drawwise(aux [][]float64) Drawwise {
	power, precision, normaliser := make([]float64, len(aux[0])), make([]float64, len(aux[0])), make([]float64, len(aux[0]))
	for i, sigma := range aux[0] {
		nu := aux[1][i]
		power[i], precision[i] = (nu+1)/2, 1/(nu*sigma*sigma)
		normaliser[i] = s.normaliser(1, []float64{sigma, nu}, []float64{0, 0})
	}
	return func(c *vec.Calculator, y float64, eta []float64) []float64 {
		residuals := c.Linear(y, -1, eta)
		return c.Add(c.Mul(power, c.Log(c.Linear(1, 1, c.Mul(c.Mul(residuals, residuals), precision)))), normaliser)
	}
}

func (student) Blockwise(blocks []*Block) Blockwise { return studentBlocks{total: totalWeight(blocks)} }

type studentBlocks struct{ total float64 }

// spread returns the residuals r, and 1 + r²/νσ².
func (studentBlocks) spread(c *vec.Calculator, b *Block, eta, aux []float64) (residuals, spread []float64) {
	residuals = c.Sub(eta, b.Y)
	return residuals, c.Polynomial(residuals, 1, 0, 1/(aux[1]*aux[0]*aux[0]))
}

func (s studentBlocks) Potential(c *vec.Calculator, b *Block, eta, aux []float64) float64 {
	_, spread := s.spread(c, b, eta, aux)
	return (aux[1] + 1) / 2 * vec.Dot(b.Weights, c.Log(spread))
}

func (s studentBlocks) Slopes(c *vec.Calculator, b *Block, eta, aux, auxGrad []float64) []float64 {
	sigma, nu := aux[0], aux[1]
	residuals, spread := s.spread(c, b, eta, aux)
	slopes := c.Linear(0, (nu+1)/(nu*sigma*sigma), c.Div(c.Mul(b.Weights, residuals), spread))
	slopeTimesResidual := vec.Dot(slopes, residuals)
	auxGrad[0] -= slopeTimesResidual / sigma
	auxGrad[1] += (vec.Dot(b.Weights, c.Log(spread)) - slopeTimesResidual/nu) / 2
	return slopes
}

func (s studentBlocks) Rest(aux, auxGrad []float64) float64 {
	return student{}.normaliser(s.total, aux, auxGrad)
}
