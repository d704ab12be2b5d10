package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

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
		for _, dim := range []int{1, 2, 13, 50} {
			for range 5 {
				target := Must(model.New(name, model.Config{Dim: dim}))(t)
				x := point(r, dim)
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
