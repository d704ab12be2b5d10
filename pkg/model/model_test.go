package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

func point(r *rand.Rand, dim int) (x []float64) {
	for range dim {
		x = append(x, r.NormFloat64())
	}
	return x
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, name := range model.Builtin() {
		dims := []int{1, 2, 13, 50}
		if name == "eight.schools" {
			dims = []int{10}
		}
		for _, dim := range dims {
			for range 5 {
				target := Must(model.New(name, model.Config{Dim: dim}))(t)
				x := point(r, dim)
				if name == "half.normal" {
					x[0] = math.Abs(x[0])
				}
				if err := sampler.CheckGradient(target, x); err != nil {
					t.Errorf("%s in %d dimensions: %v", name, dim, err)
				}
			}
		}
	}
}

func TestPotentialsMatchTheirDefinitions(t *testing.T) {
	const dim = 5
	// distance is |x − side·a|² under Σ⁻¹.
	distance := func(x []float64, side float64) (sum float64) {
		for i, v := range x {
			sum += math.Pow(v-side*math.Sqrt(float64(i+1))/(2*dim), 2) * dim / float64(i+1)
		}
		return sum
	}
	r := rand.New(rand.NewPCG(2, 2))
	for name, density := range map[string]func(x []float64) float64{
		"gaussian": func(x []float64) float64 { return math.Exp(-distance(x, 0) / 2) },
		"mixture":  func(x []float64) float64 { return math.Exp(-distance(x, 1)/2) + math.Exp(-distance(x, -1)/2) },
		"student":  func(x []float64) float64 { return math.Pow(1+distance(x, 0)/20, -(20.0+dim)/2) },
		"funnel": func(x []float64) float64 {
			p := math.Exp(-x[0] * x[0] / 18)
			sd := math.Exp(x[0] / 2)
			for _, v := range x[1:] {
				p *= math.Exp(-v*v/(2*sd*sd)) / sd
			}
			return p
		},
	} {
		target := Must(model.New(name, model.Config{Dim: dim}))(t)
		x, y := point(r, dim), point(r, dim)
		// The constants that the definitions leave out cancel in a difference.
		difference := Must(target.Potential(x))(t) - Must(target.Potential(y))(t)
		Near(t, name, difference, math.Log(density(y)/density(x)), 1e-12)
	}
}

func TestEightSchoolsMatchTheirDefinition(t *testing.T) {
	logDensity := func(x []float64) float64 {
		mu, tau := x[0], math.Exp(x[1])
		sum := distuv.Normal{Sigma: 5}.LogProb(mu) + distuv.StudentsT{Sigma: 5, Nu: 1}.LogProb(tau) + math.Log(tau)
		for j, school := range [][2]float64{{28, 15}, {8, 10}, {-3, 16}, {7, 11}, {-1, 9}, {1, 11}, {18, 10}, {12, 18}} {
			sum += distuv.Normal{Mu: mu, Sigma: tau}.LogProb(x[2+j]) + distuv.Normal{Mu: x[2+j], Sigma: school[1]}.LogProb(school[0])
		}
		return sum
	}
	r := rand.New(rand.NewPCG(3, 3))
	x, y := point(r, 10), point(r, 10)
	target := model.EightSchools()
	Near(t, "the difference", Must(target.Potential(x))(t)-Must(target.Potential(y))(t), logDensity(y)-logDensity(x), 1e-10)
	_, err := model.New("eight.schools", model.Config{Dim: 8})
	Fails(t, err, "has 10 dimensions, not 8")
}

// Otherwise a user's program that registers that name would stop working, or its runs would get the wrong model.
func TestNoAddedTargetHasANameThatCanBeRegistered(t *testing.T) {
	for _, name := range model.Builtin() {
		released := slices.Contains([]string{"funnel", "gaussian", "mixture", "student"}, name)
		if !released && model.CheckName(name) == nil {
			t.Errorf("a user may have registered %q", name)
		}
	}
}

func TestRegisterRefusesBadNames(t *testing.T) {
	for _, name := range []string{"", "gaussian", "a.b", "a b", "*", ">"} {
		func() {
			defer func() { Says(t, fmt.Sprint(recover()), "target name") }()
			model.Register(name, nil)
		}()
	}
}

func TestNewSuggestsTheNearestName(t *testing.T) {
	_, err := model.New("gausian", model.Config{})
	Fails(t, err, `did you mean "gaussian"`)
}
