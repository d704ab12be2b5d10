package family_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// With the thresholds ζ = (−2, 1, 1.5) and the slope 7, θ is the intercept −ζ₀, the slope, and the gaps 3 and 0.5.
func TestAnOrdinalModelReportsItsSlopesAndThresholds(t *testing.T) {
	layout := family.Ordinal.WithCategories([]string{"a", "b", "c", "d"}).Layout()
	coefficients := Must(layout.Coefficients([]string{"(Intercept)", "x"}, true))(t)
	if got, want := layout.Names(coefficients), []string{"x", "a|b", "b|c", "c|d"}; !slices.Equal(got, want) {
		t.Errorf("the names are %q, want %q", got, want)
	}
	theta := []float64{2, 7, 3, 0.5}
	reported := slices.Clone(theta)
	layout.Report(reported)
	if want := []float64{7, -2, 1, 1.5}; !slices.Equal(reported, want) {
		t.Errorf("the reported values are %v, want %v", reported, want)
	}
	for k, threshold := range reported[1:] {
		const x = 0.25
		atZero, atX := layout.InterceptWeights(k, nil, 2), layout.InterceptWeights(k, []float64{1, x}, 2)
		Near(t, "the threshold", floats.Dot(atZero, theta[:len(atZero)]), threshold, 0)
		Near(t, "the threshold at x", floats.Dot(atX, theta[:len(atX)]), threshold-7*x, 0)
	}
	_, err := layout.Coefficients([]string{"(Intercept)", "a|b"}, true)
	Fails(t, err, "duplicate name")
}

func TestEveryLayoutRecoversWhatItReports(t *testing.T) {
	for _, f := range everyFamily(t) {
		theta := []float64{-0.5, 2, 0.25, 4}[:2+len(f.Auxiliary)]
		reported := slices.Clone(theta)
		f.Layout().Report(reported)
		if names := f.Layout().Names([]string{"(Intercept)", "x"}); len(names) != len(theta) {
			t.Errorf("%s names %q for %d parameters", f.FullName(), names, len(theta))
		}
		beta, aux := f.Layout().Recover(slices.Collect(slices.Chunk(reported, 1)))
		if got := slices.Concat(slices.Concat(beta, aux)...); len(beta) != 2 || !slices.Equal(got, theta) {
			t.Errorf("%s recovers %v and %v from %v", f.FullName(), beta, aux, theta)
		}
	}
}

func TestCategoriesCountAsTheirLabelsOnlyIfAllAreNumbers(t *testing.T) {
	for _, c := range []struct {
		labels     []string
		last       float64
		byPosition bool
	}{
		{labels: []string{"0", "5", "20"}, last: 20},
		{labels: []string{"0", "5", "more"}, last: 3, byPosition: true},
		{labels: []string{"0", "5", "Inf"}, last: 3, byPosition: true},
	} {
		scoring := family.Ordinal.WithCategories(c.labels).Scoring()
		if scoring.Score(2) != c.last || scoring.ByPosition != c.byPosition {
			t.Errorf("the last of %q counts as %v, and ByPosition is %v", c.labels, scoring.Score(2), scoring.ByPosition)
		}
	}
	Near(t, "a number", family.Linear.Scoring().Score(-1.5), -1.5, 0)
}
