package fitted_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/analysis/analysistest"
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestAGroupingThatIsLeftOutAddsNothingAndNeedsNoColumn(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	csv := "y,x,z,g,h\n"
	for i := range 90 {
		x, g, h := i%2+2, i%5, i/15
		csv += fmt.Sprintf("%v,%d,%v,g%d,h%d\n", float64(x+g+h)+random.NormFloat64(), x, random.NormFloat64(), g, h)
	}
	run := analysistest.Fit(t, regression.Kind{Family: "linear", Formula: "y ~ x + (scale(z) | g) + (1 | h)"}, csv, 1, 100)
	m, draws := Must(fitted.Load(run, "be tested"))(t), analysistest.Draws(t, run)
	predict := func(q fitted.Question, file string) (*shown.Predictions, error) {
		q.Type = shown.MeanPrediction
		if file != "" {
			q.Data = &fitted.NewData{File: kind.File{Name: "new.csv", Reader: strings.NewReader(file)}}
		}
		return m.Predict(t.Context(), run.Source(0), q)
	}
	// The first fitted row has x = 2 and the level h0 too.
	population := stat.Mean(draws["(Intercept)"], nil) + 2*stat.Mean(draws["x"], nil)
	inLevel := population + stat.Mean(draws["r_h[h0,Intercept]"], nil)
	for _, c := range []struct {
		question fitted.Question
		file     string
		want     float64
	}{
		{fitted.Question{Population: true}, "x\n2\n", population},
		{fitted.Question{Population: true}, "", population},
		{fitted.Question{Without: []string{"g"}}, "x,h\n2,h0\n", inLevel},
		{fitted.Question{Without: []string{"g"}}, "", inLevel},
	} {
		Near(t, fmt.Sprint(c.question, c.file), Must(predict(c.question, c.file))(t).Predictions[0].Mean, c.want, 1e-9)
	}
	_, err := predict(fitted.Question{Without: []string{"school"}}, "")
	Fails(t, err, "school")
}
