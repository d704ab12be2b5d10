package family_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// atEachPoint checks every family, so that a new one is tested by being registered.
func atEachPoint(t *testing.T, check func(t *testing.T, f *family.Family, eta float64, own []float64, random *rand.Rand)) {
	for _, f := range family.All() {
		for _, eta := range []float64{-1.5, 0.2, 2} {
			t.Run(fmt.Sprint(f.Name, " at ", eta), func(t *testing.T) {
				own := make([]float64, len(f.Parameters))
				for k := range own {
					own[k] = 1.7 + 3*float64(k)
				}
				check(t, f, eta, own, rand.New(rand.NewPCG(1, 2)))
			})
		}
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	const step, tolerance = 1e-5, 1e-7
	atEachPoint(t, func(t *testing.T, f *family.Family, eta float64, own []float64, random *rand.Rand) {
		for range 5 {
			y := f.Draw(eta, own, random)
			ownGrad := slices.Repeat([]float64{1}, len(own))
			slope, _ := f.Gradient(y, eta, own, ownGrad)
			Near(t, "the slope", slope, (f.Potential(y, eta+step, own)-f.Potential(y, eta-step, own))/(2*step), tolerance)
			for k, parameter := range f.Parameters {
				above, below := slices.Clone(own), slices.Clone(own)
				above[k] += step
				below[k] -= step
				want := 1 + (f.Potential(y, eta, above)-f.Potential(y, eta, below))/(2*step)
				Near(t, "1 plus the derivative by "+parameter.Name, ownGrad[k], want, tolerance)
			}
		}
	})
}

// If the draws follow the density, every derivative has mean 0, and the slope's square has the information as its mean.
func TestDrawsFollowTheDensity(t *testing.T) {
	const n = 20_000
	atEachPoint(t, func(t *testing.T, f *family.Family, eta float64, own []float64, random *rand.Rand) {
		centred := make([][]float64, 2+len(own))
		for range n {
			ownGrad := make([]float64, len(own))
			slope, information := f.Gradient(f.Draw(eta, own, random), eta, own, ownGrad)
			for k, value := range append([]float64{slope, slope*slope - information}, ownGrad...) {
				centred[k] = append(centred[k], value)
			}
		}
		for k, values := range centred {
			mean, sd := stat.MeanStdDev(values, nil)
			Near(t, fmt.Sprint("the mean of statistic ", k), mean, 0, 4*sd/math.Sqrt(n))
		}
	})
}

func TestLogDensitiesAreGonums(t *testing.T) {
	const eta, tolerance = 0.7, 1e-12
	Near(t, "logistic", family.Logistic.LogDensity(0, eta, nil), distuv.Bernoulli{P: 1 / (1 + math.Exp(-eta))}.LogProb(0), tolerance)
	Near(t, "poisson", family.Poisson.LogDensity(4, eta, nil), distuv.Poisson{Lambda: math.Exp(eta)}.LogProb(4), tolerance)
	Near(t, "linear", family.Linear.LogDensity(-1, eta, []float64{3}), distuv.Normal{Mu: eta, Sigma: 3}.LogProb(-1), tolerance)
}

func TestFamiliesAreFoundByAnyName(t *testing.T) {
	for name, want := range map[string]*family.Family{"Gaussian": &family.Linear, "bernoulli": &family.Logistic, "poisson": &family.Poisson} {
		if got := Must(family.Named(" " + name))(t); got != want {
			t.Errorf("%q is %s", name, got.Name)
		}
	}
	_, err := family.Named("poison")
	Fails(t, err, `did you mean "poisson"`)
}
