package model

import (
	"fmt"
	"math"

	"github.com/maltgrid/maltgrid/pkg/sampler"
)

const eightSchoolsName = "eight.schools"

// The estimated effects of coaching in eight schools, and their standard errors (Rubin 1981).
var (
	schoolEffects = [...]float64{28, 8, -3, 7, -1, 1, 18, 12}
	schoolErrors  = [...]float64{15, 10, 16, 11, 9, 11, 10, 18}
)

const (
	// The coordinates are μ, log τ, and then each school's θ.
	firstSchool     = 2
	eightSchoolsDim = firstSchool + len(schoolEffects)
	// schoolPriorScale is the scale of both priors, as in posteriordb.
	schoolPriorScale = 5
)

// EightSchools returns the centred form of the eight schools' posterior, which is a funnel: yⱼ ~ N(θⱼ, σⱼ²),
// θⱼ ~ N(μ, τ²), μ ~ N(0, 5²) and τ ~ half-Cauchy(0, 5). It reports mu, tau and theta[1] to theta[8].
func EightSchools() sampler.Target { return eightSchools{} }

type eightSchools struct{}

func (eightSchools) Dim() int { return eightSchoolsDim }

func (eightSchools) Potential(x []float64) (float64, error) {
	mu, logTau := x[0], x[1]
	tau := math.Exp(logTau)
	// Each school's prior has a factor of 1/τ, and the change to log τ has a Jacobian of τ.
	potential := square(mu/schoolPriorScale)/2 + math.Log1p(square(tau/schoolPriorScale)) + float64(len(schoolEffects)-1)*logTau
	for j, theta := range x[firstSchool:] {
		potential += (square((theta-mu)/tau) + square((theta-schoolEffects[j])/schoolErrors[j])) / 2
	}
	return potential, nil
}

func (eightSchools) Gradient(grad, x []float64) error {
	mu, variance := x[0], math.Exp(2*x[1])
	grad[0] = mu / square(schoolPriorScale)
	grad[1] = 2*variance/(square(schoolPriorScale)+variance) + float64(len(schoolEffects)-1)
	for j, theta := range x[firstSchool:] {
		pull := (theta - mu) / variance
		grad[0] -= pull
		grad[1] -= pull * (theta - mu)
		grad[firstSchool+j] = pull + (theta-schoolEffects[j])/square(schoolErrors[j])
	}
	return nil
}

func (eightSchools) Names() []string {
	names := []string{"mu", "tau"}
	for j := range schoolEffects {
		names = append(names, fmt.Sprintf("theta[%d]", j+1))
	}
	return names
}

func (eightSchools) Report(values, x []float64, _ uint64) {
	copy(values, x)
	values[1] = math.Exp(x[1])
}

func square(x float64) float64 { return x * x }
