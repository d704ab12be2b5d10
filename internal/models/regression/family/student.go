package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression/law"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// Student is y ~ student_t(ν, η, σ).
var Student = Family{
	Name:        "student",
	Aliases:     []string{"t", "student_t", "studentt"},
	Link:        "identity",
	Likelihood:  student{},
	Parameters:  []Parameter{residualScale, {Name: "nu", Meaning: "the degrees of freedom", Prior: freedomPrior}},
	Read:        readNumbers("student"),
	HeavyTailed: true,
	Transform:   func(y float64) float64 { return y },
}

// freedomPrior is that of Juárez and Steel (2010), as brms has it, but not cut off at 1. The typical value is its mode.
func freedomPrior(float64) (prior law.Law, typical float64) {
	const shape, rate = 2, 0.1
	return law.Gamma(shape, rate), (shape - 1) / rate
}

// student has the potential (ν + 1)/2·log(1 + r²/νσ²) for the residual r, and the normaliser.
type student struct{}

// normaliser returns log σ − log(Γ((ν + 1)/2)/(Γ(ν/2)·√(ν/2))) for so many rows, and adds its derivatives to ownGrad.
func (student) normaliser(rows float64, own, ownGrad []float64) float64 {
	sigma, nu := own[0], own[1]
	ratio, slope := logRisingRatio(nu/2, 0.5)
	ownGrad[0] += rows / sigma
	ownGrad[1] -= rows * slope / 2
	return rows * (math.Log(sigma) - ratio)
}

func (s student) Potential(y, eta float64, own []float64) float64 {
	z, nu := (y-eta)/own[0], own[1]
	var unused [2]float64
	return (nu+1)/2*math.Log1p(z*z/nu) + s.normaliser(1, own, unused[:])
}

func (student) LogConstant(float64) float64 { return math.Log(peakDensity) }

func (s student) Gradient(y, eta float64, own, ownGrad []float64) (slope, information float64) {
	sigma, nu := own[0], own[1]
	residual := eta - y
	slope = (nu + 1) * residual / (nu*sigma*sigma + residual*residual)
	s.normaliser(1, own, ownGrad)
	ownGrad[0] -= slope * residual / sigma
	ownGrad[1] += (math.Log1p(residual*residual/(nu*sigma*sigma)) - slope*residual/nu) / 2
	return slope, (nu + 1) / ((nu + 3) * sigma * sigma)
}

func (student) Draw(eta float64, own []float64, random *rand.Rand) float64 {
	return distuv.StudentsT{Mu: eta, Sigma: own[0], Nu: own[1], Src: random}.Rand()
}

// Moments gives the centre as the mean, though below one degree of freedom there is none.
func (student) Moments(eta float64, own []float64) (mean, variance float64) {
	sigma, nu := own[0], own[1]
	return eta, sigma * sigma * nu / max(nu-2, 0)
}

func (s student) Drawwise(own [][]float64) Drawwise {
	power, precision, normaliser := make([]float64, len(own[0])), make([]float64, len(own[0])), make([]float64, len(own[0]))
	for i, sigma := range own[0] {
		nu := own[1][i]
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
func (studentBlocks) spread(c *vec.Calculator, b *Block, eta, own []float64) (residuals, spread []float64) {
	residuals = c.Sub(eta, b.Y)
	return residuals, c.Polynomial(residuals, 1, 0, 1/(own[1]*own[0]*own[0]))
}

func (s studentBlocks) Potential(c *vec.Calculator, b *Block, eta, own []float64) float64 {
	_, spread := s.spread(c, b, eta, own)
	return (own[1] + 1) / 2 * vec.Dot(b.Weights, c.Log(spread))
}

func (s studentBlocks) Slopes(c *vec.Calculator, b *Block, eta, own, ownGrad []float64) []float64 {
	sigma, nu := own[0], own[1]
	residuals, spread := s.spread(c, b, eta, own)
	slopes := c.Linear(0, (nu+1)/(nu*sigma*sigma), c.Div(c.Mul(b.Weights, residuals), spread))
	work := vec.Dot(slopes, residuals)
	ownGrad[0] -= work / sigma
	ownGrad[1] += (vec.Dot(b.Weights, c.Log(spread)) - work/nu) / 2
	return slopes
}

func (s studentBlocks) Rest(own, ownGrad []float64) float64 {
	return student{}.normaliser(s.total, own, ownGrad)
}
