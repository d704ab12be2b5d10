package initial_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/initial"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

var names = []string{"mu", "m[1,1]", "m[2,1]", "m[1,2]", "m[2,2]", "b[1]", "r_g[a,Intercept]"}

func TestValuesAreFoundByNameWithRowsFirst(t *testing.T) {
	for text, want := range map[string]string{
		`{"m": [[1, 2], [3, null]]}`:                   "[{1 1} {2 3} {3 2}]",
		`{"b": 5, "mu": [4], "absent": [], "m": null}`: "[{0 4} {5 5}]",
		`{"r_g[a,Intercept]": 6, "m[2,2]": 0}`:         "[{4 0} {6 6}]",
	} {
		if got := fmt.Sprint(Must(initial.Resolve([]byte(text), names))(t)); got != want {
			t.Errorf("%s gives %s", text, got)
		}
	}
}

func TestValuesThatFitNoParameterAreRefused(t *testing.T) {
	for text, says := range map[string]string{
		`{"Mu": 1}`:               `did you mean "mu"`,
		`{"m": [[1, 2]]}`:         "has 2 values here, and 4 in the model",
		`{"m": [1, 2, 3, 4]}`:     "no m[1]: its elements run from m[1,1] to m[2,2]",
		`{"b": [1], "b[1]": 2}`:   "b[1] is given twice",
		`{"mu": "1"}`:             `"mu": "1" is not a finite number`,
		`{"mu": 1e999}`:           "not a finite number",
		`[{"mu": 1}]`:             "one JSON object",
		"{\"mu\": 1,\n \"b\" 2 }": "line 2 is not JSON",
	} {
		_, err := initial.Resolve([]byte(text), names)
		Fails(t, err, says)
	}
}

// constrained reports a scale, two ordered values, and a probability.
type constrained struct{ sampler.Target }

func (constrained) Names() []string { return []string{"scale", "cut[1]", "cut[2]", "p"} }

func (constrained) Report(values, x []float64, _ uint64) {
	copy(values, []float64{math.Exp(x[0]), x[1], x[1] + math.Exp(x[2]), 1 / (1 + math.Exp(-x[3]))})
}

func TestAStartHasTheGivenValuesAndIsRandomInTheOthers(t *testing.T) {
	target := constrained{model.Student(4)}
	random := rand.New(rand.NewPCG(1, 2))
	for _, scale := range []float64{1e-12, 1, 1e12} {
		init := wire.Init{Values: fmt.Appendf(nil, `{"scale": %g, "cut": [-300, 7]}`, scale)}
		starter := Must(initial.NewStarter(target, init))(t)
		x, values := make([]float64, 4), make([]float64, 4)
		var others []float64
		for range 5 {
			starter.Start(x, random)
			target.Report(values, x, 0)
			Near(t, "the scale", values[0], scale, 1e-6*scale)
			Near(t, "the first cut", values[1], -300, 1e-6)
			Near(t, "the second cut", values[2], 7, 1e-4)
			others = append(others, values[3])
		}
		if len(slices.Compact(others)) != 5 {
			t.Errorf("p starts at %v", others)
		}
	}
}

func TestValuesOutOfBoundsAreNamed(t *testing.T) {
	for text, says := range map[string]string{`{"scale": -1}`: "scale is -1", `{"scale": 0}`: "scale is 0", `{"p": 2, "scale": 1}`: "p is 2", `{"cut": [2, 1]}`: "cut["} {
		_, err := initial.NewStarter(constrained{model.Student(4)}, wire.Init{File: "i.json", Values: []byte(text)})
		Fails(t, err, "--init i.json", says)
	}
}

func TestARadiusBoundsEveryCoordinate(t *testing.T) {
	x := make([]float64, 1000)
	for _, radius := range []float64{0, 0.1, 50} {
		Must(initial.NewStarter(model.Student(len(x)), wire.Init{Radius: radius}))(t).Start(x, rand.New(rand.NewPCG(1, 2)))
		// The largest of 1,000 uniform values is within 1% of their bound but once in 20,000.
		Near(t, "the farthest coordinate", floats.Norm(x, math.Inf(1)), 0.995*radius, 0.005*radius)
	}
}
