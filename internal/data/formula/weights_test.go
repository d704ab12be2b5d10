package formula_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestWeightsGiveTheColumnsOfRepeatedRows(t *testing.T) {
	const source = "y ~ scale(x) + poly(x, 4) + ns(x, 5) + ns(x, 3, Boundary.knots = c(-1, 1))"
	random := rand.New(rand.NewPCG(1, 2))
	weighted, repeated := "y,x,w\n0,50,0\n0,-50,-1\n0,60,NA\n", "y,x\n"
	for i := range 40 {
		row, weight := fmt.Sprintf("%d,%.1f", i+1, random.NormFloat64()), random.IntN(4)
		weighted += fmt.Sprintf("%s,%d\n", row, weight)
		repeated += strings.Repeat(row+"\n", weight)
	}
	got, want := Must(weightedDesign(source, "w", weighted))(t), Must(design(source, repeated))(t)
	for row, id := range want.Response.Values {
		own := slices.Index(got.Response.Values, id)
		for j, name := range want.Names {
			Near(t, name, got.Columns[j][own], want.Columns[j][row], 1e-12)
		}
	}
}

func TestWeightsAreAColumnLikeAnyOther(t *testing.T) {
	const data = "y,g,w\n1,a,2\n2,b,NA\n3,c,0\n4,d,-1\n"
	d := Must(weightedDesign("y ~ .", "w", data))(t)
	if !slices.Equal(d.Names, []string{"(Intercept)", "gc", "gd"}) || !slices.Equal(d.Weights.Values, []float64{2, 0, -1}) {
		t.Errorf("%q have the weights %v", d.Names, d.Weights.Values)
	}
	Says(t, d.Notes[0], "Dropped 1 of 4", `"w" 1`)
	if both := Must(weightedDesign("y ~ w", "w", data))(t); !slices.Equal(both.Columns[1], d.Weights.Values) {
		t.Errorf("as a predictor too, the weights are %v", both.Columns[1])
	}

	_, err := weightedDesign("y ~ 1", "g", data)
	Fails(t, err, `the weights must be numbers, but column "g" holds text`)
	_, err = weightedDesign("y ~ 1", "W", data)
	Fails(t, err, `"W"`, `"w"`)
	_, err = weightedDesign("y ~ scale(x)", "w", "y,x,w\n1,1,0.5\n2,2,0.25\n")
	Fails(t, err, "the weights add up to 0.75")
}
