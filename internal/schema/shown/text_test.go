package shown

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/fixture"
)

var undefined = Number(math.NaN())

func TestNumbersAreWrittenToTheDigitsThatMatter(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{Short(0.012345), "0.0123"},
		{Short(99.94), "99.9"},
		{Short(123456.7), "123457"},
		{Short(1.234e9), "1.23e+09"},
		{Short(undefined), "-"},
		{Fixed(2.345678, 3), "2.346"},
		{Fixed(Number(math.Inf(1)), 3), "-"},
		// An estimate ends at the third significant digit of its sd.
		{estimate(1.23456, 0.0456), "1.2346"},
		{estimate(1.23456, 4.56), "1.23"},
		{estimate(98765.4, 4560), "98765"},
		{estimate(1.23456789e-9, 1e-10), "1.23457e-09"},
		{estimate(1.5e15, 1e14), "1.5e+15"},
		{estimate(3, 0), "3"},
		{estimate(undefined, 1), "-"},
		{Percentage(0.07), "7"}, // 100 × 0.07 is 7.000000000000001
		{Percentage(0.975), "97.5"},
	} {
		if c.got != c.want {
			t.Errorf("got %s, want %s", c.got, c.want)
		}
	}
}

func TestWordsAreQuotedForAShell(t *testing.T) {
	for word, want := range map[string]string{"a/b.csv": "a/b.csv", "": "''", "auto*2": "'auto*2'", "y ~ x": "'y ~ x'", "it's": `'it'\''s'`} {
		if got := Quote(word); got != want {
			t.Errorf("%q is quoted as %s, want %s", word, got, want)
		}
	}
}

func TestProbabilitiesAndUnitsAreChecked(t *testing.T) {
	if got := fixture.Must(ParseProbabilities("0, 0.025,1"))(t); !slices.Equal(got, []float64{0, 0.025, 1}) {
		t.Errorf("the probabilities are %v", got)
	}
	for list, says := range map[string]string{"95": "from 0 to 1", "NaN": "from 0 to 1", "5%": `not "5%"`, strings.Repeat("0.5,", 101): "limit of 100"} {
		_, err := ParseProbabilities(list)
		fixture.Fails(t, err, says)
	}
	fixture.Says(t, fixture.Must(ParseUnits("Paper"))(t), PaperUnits)
	_, err := ParseUnits("papr")
	fixture.Fails(t, err, `did you mean "paper"`)
}
