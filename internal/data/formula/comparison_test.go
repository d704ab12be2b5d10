package formula_test

import (
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestChainedComparisonsAreRefusedWithTheFormThatWorks(t *testing.T) {
	for source, want := range map[string]string{
		"y ~ I(0.2 < u < 0.4)":              "0.2 < u & u < 0.4",
		"y ~ I(a == b == c)":                "a == b & b == c",
		"y ~ I(a != b + 1 >= c > 0)":        "a != b + 1 & b + 1 >= c & c > 0",
		"I(0 <= y <= 1) ~ x":                "0 <= y & y <= 1",
		"cbind(y, I(0 < n < 2)) ~ x":        "0 < n & n < 2",
		"y ~ (I(a > 0 & !1 < u < 2) | g)":   "1 < u & u < 2",
		"y ~ x + factor(1 < log(u) < 2):x2": "1 < log(u) & log(u) < 2",
	} {
		_, err := formula.Parse(source)
		Fails(t, err, "cannot be chained", want)
	}
	_, err := formula.ParseQuantity("0.4 < x < 0.6", []string{"x"})
	Fails(t, err, "cannot be chained", "0.4 < x & x < 0.6")
}

func TestComparisonsMayBeJoinedOrBracketed(t *testing.T) {
	for source, want := range map[string][]float64{
		"y ~ I(0.2 < u & u < 0.4)":      {0, 1, 0},
		"y ~ I((0.2 < u) == (u > 0.4))": {1, 0, 1},
	} {
		if got := Must(design(source, "y,u\n1,0.1\n2,0.3\n4,0.5\n"))(t).Columns[1]; !slices.Equal(got, want) {
			t.Errorf("%s gives %v, want %v", source, got, want)
		}
	}
}
