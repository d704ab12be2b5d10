package report

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/analysis/checks"
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestResidualsOfCategoriesAreOnTheScaleOfPredictions(t *testing.T) {
	for _, c := range []struct {
		labels             []string
		expected, residual float64
		note               string
	}{
		{[]string{"low", "middle", "high"}, 2, 1, "1 (low) to 3 (high)"},
		{[]string{"1", "2", "12"}, 5, 7, "the numbers that label them"},
	} {
		m := &fitted.Model{Family: family.Ordinal.WithCategories(c.labels)}
		// The categories are equally likely, and the response is always the last.
		p := residualPlot(m, slices.Repeat([]checks.Point{{Response: 2, Expected: 1, Replicates: []float64{0, 1, 2}}}, 9))
		Near(t, "the expected response", p.X.Min, c.expected, 1e-12)
		Near(t, "the mean residual", p.Y.Max, c.residual, 1e-12)
		Says(t, scaleNote(m.Family), c.note)
	}
}

func TestCategoryProbabilitiesArePlottedAlongEachLine(t *testing.T) {
	labels := strings.Fields("a b c d e f g h") // one more than there are colours
	prediction := shown.Prediction{Probabilities: []shown.Number{0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.15, 0.25}}
	predictions := []shown.Prediction{prediction, prediction}
	curves := []fitted.Curve{
		{Column: "dose", X: []float64{0, 1}, By: "arm", Lines: []fitted.Line{{Label: "A", Predictions: predictions}, {Label: "B", Predictions: predictions}}},
		{Column: "arm", X: []float64{0, 1}, Labels: []string{"A", "B"}, Lines: []fitted.Line{{Predictions: predictions}}},
	}
	var titles []string
	for _, f := range Must(categoryFigures(labels, curves))(t) {
		titles = append(titles, f.Title)
		Says(t, fmt.Sprint(f.Keys), "{0 a}", "{5 f} {6 g to h}]")
	}
	if want := []string{"dose, where arm = A", "dose, where arm = B", "arm"}; !slices.Equal(titles, want) {
		t.Errorf("the figures are %q, want %q", titles, want)
	}
	for _, c := range curves {
		const pooled, margin = 0.15 + 0.25, 0.02
		Near(t, "the top of the axis", categoryPlot(c, c.Lines[0], categoryRanges(labels)).Y.Max, pooled, margin)
	}
}
