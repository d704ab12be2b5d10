package formula_test

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// design evaluates a formula on the text of a data file.
func design(source, data string) (*formula.Design, error) {
	return weightedDesign(source, "", data)
}

// weightedDesign is design with a column of weights.
func weightedDesign(source, weights, data string) (*formula.Design, error) {
	f, err := formula.Parse(source)
	if err != nil {
		return nil, err
	}
	f = f.WithWeights(weights)
	options := table.Options{Factors: f.Factors(), Groups: f.Groups()}
	options.Needed, options.All = f.Columns()
	t, err := table.Read(strings.NewReader(data), options)
	if err != nil {
		return nil, err
	}
	return f.Design(t)
}

func synthetic(t testing.TB) string { return string(Must(os.ReadFile("testdata/synthetic.csv"))(t)) }

func TestDesignsEqualR(t *testing.T) {
	var cases []struct {
		Formula          string
		Names            []string
		Columns          [][]float64
		Response, Offset []float64
	}
	fromR := Must(os.ReadFile("testdata/expected.json"))(t) // written by testdata/expected.R
	Check(t, json.Unmarshal(fromR, &cases))
	if len(cases) < 25 {
		t.Fatalf("only %d cases", len(cases))
	}
	same := func(a, b []float64) bool { return floats.EqualApprox(a, b, 1e-11) }
	for _, want := range cases {
		got, err := design(want.Formula, synthetic(t))
		switch {
		case err != nil:
			t.Errorf("%s: %v", want.Formula, err)
		case !slices.Equal(got.Names, want.Names):
			t.Errorf("%s gives %q, and R %q", want.Formula, got.Names, want.Names)
		case !slices.EqualFunc(got.Columns, want.Columns, same),
			!same(got.Response.Values, want.Response),
			!same(got.Offset, want.Offset):
			t.Errorf("%s gives other values than R", want.Formula)
		}
	}
}

func TestDroppedRowsAreCounted(t *testing.T) {
	d := Must(design("y ~ a + b", synthetic(t)))(t)
	Says(t, strings.Join(d.Notes, ""), "Dropped 2 of 14 rows", `"a" 1, "b" 1`, "12 remain", "--na")
	Says(t, d.Where(3), "row 5 (line 6)")
}

func TestLookalikeLevelsArePointedOut(t *testing.T) {
	d := Must(design("y ~ g", "y,g\n1,low\n2,Low.\n3,high\n"))(t)
	Says(t, strings.Join(d.Warnings, ""), `both the levels "low" and "Low."`)
}

func TestTheTokensOfDroppedRowsAreNamed(t *testing.T) {
	d := Must(design("y ~ x + z", "y,x,z\n1,.a,1\n2,,2\nNULL,3,3\n4,4,NULL\n5,5,5\n"))(t)
	Says(t, d.Notes[0], `"NULL" in "y", "z"; an empty cell or ".a" in "x"`)
}

func TestNestingNumbersIsNotTakenForARatio(t *testing.T) {
	Says(t, strings.Join(Must(design("y ~ a/b", synthetic(t)))(t).Warnings, ""), "write I(a/b)")
	if d := Must(design("y ~ f/b", synthetic(t)))(t); len(d.Warnings) > 0 {
		t.Errorf("nesting within a factor gives %q", d.Warnings)
	}
}

func TestWhichModelsAreAdditive(t *testing.T) {
	for source, want := range map[string]bool{
		"y ~ a + f + I(b^2) + offset(a)": true,
		"y ~ .":                          true,
		"y ~ a * f - a:f":                true,
		"y ~ poly(a, 2)":                 false,
		"y ~ poly(a, 2, raw = TRUE)":     false,
		"y ~ ns(a, 2)":                   false,
		"y ~ ordered(f) + exp(a)":        true,
		"y ~ a:b":                        false,
		"y ~ a + I(a^2)":                 false,
		"y ~ a + b + I(a * b)":           false,
	} {
		if got := Must(design(source, synthetic(t)))(t).Additive; got != want {
			t.Errorf("%s: additive is %v", source, got)
		}
	}
}

func TestNumbersThatPrintAlikeAreOneLevelButLongIDsAreNot(t *testing.T) {
	d := Must(design("y ~ 0 + factor(I(x))", "y,x\n1,0.3\n2,0.30000000000000004\n3,4000123412341231\n4,4000123412341232\n"))(t)
	Says(t, fmt.Sprint(d.Names), "[factor(I(x))0.3 factor(I(x))4000123412341231 factor(I(x))4000123412341232]")
}

func TestWhatIsNotSupportedIsNamed(t *testing.T) {
	product := "a"
	for i := range 30 {
		product += fmt.Sprintf(" * I(a + %d)", i)
	}
	for source, says := range map[string]string{
		"y ~ a^2":              "write I(a^2)",
		"y ~ a/2":              "inside I()",
		"y ~ I(n %% 2)":        "%% is not supported",
		"y ~ sqrt(a, 2)":       "too many arguments",
		"y ~ a + 2":            "2 is not a term",
		"y ~ a:offset(b)":      "can only be added",
		"y ~ a + y":            "also among the predictors",
		"y ~ my var":           "backquotes",
		"y ~ a +":              "ends where a column name should follow",
		"y ~ `a":               "never closed",
		"~ a":                  "needs a response",
		"y":                    "~ and the predictors",
		"y ~ 0":                "no coefficients",
		"y ~ flg":              `unknown column "flg": did you mean "flag"?`,
		"y ~ log(f)":           "f holds text",
		"y ~ I(f == 'Low')":    `did you mean "low"`,
		"y ~ log(b)":           `row 1 (line 2): column "b" is`,
		"y ~ log(n - 2)":       `row 2 (line 3): column "n" is 2, so log(n - 2) is infinite`,
		"y ~ scale(I(a * 0))":  "never varies",
		"y ~ " + product:       "limit of 2000",
		"y ~ factor(y > 0):.x": "unknown column",

		"y ~ " + strings.Repeat("(", 200) + "a": "deeper than the limit of 100",
		"y ~ " + strings.Repeat("a+", 60_000):   "longer than the limit",
	} {
		_, err := design(source, synthetic(t))
		Fails(t, err, says)
	}
}

func TestBadDataIsNamed(t *testing.T) {
	for data, says := range map[string]string{
		"y,x\n1,2\n2,Inf\n":       `row 2 (line 3): column "x" is +Inf`,
		"y,x\n1,NA\nNA,2\n":       "no rows are left",
		"y,x\n1,2\n2,3\n3,four\n": `"four" is not a number`,
		"y,x\n1,a\n2,a\nNA,b\n":   `only the level "a"`,
	} {
		_, err := design("y ~ x", data)
		Fails(t, err, says)
	}
}

func TestMixedValuesMayBeAFactorOrLeftOut(t *testing.T) {
	d := Must(design("y ~ factor(x) - id", "y,x,id\n1,1,7\n2,3+,x\n"))(t)
	if d.Names[1] != "factor(x)3+" {
		t.Errorf("factor() of mixed values gives %q", d.Names)
	}
}

func FuzzDesign(f *testing.F) {
	for _, seed := range []string{
		"y ~ .",
		"log(y) ~ (a + f)*g - 1 + offset(b)",
		"y ~ I(f != 'low'):factor(n) + scale(`my var`^-2e1)",
		"y ~ (f + g)/a/as.factor(n)",
		"!flag ~ I(a < 2 | -b)",
		"cbind(y, n - y) ~ (a + b + f)^2 + g %in% f",
		"y | trials(n) ~ poly(a, 2L, raw = T):ordered(f) + log(a, 2)",
		"p(y, 9) ~ splines::ns(b, knots = -1:1/2, Boundary.knots = c(-2, 2)) + ns(a, 3) * poly(b, 3)",
		"ordered(n) ~ relevel(factor(g, labels = c('p', 'q', 'p')), 2) + I(n %in% c(1:3, 10))",
		"y ~ factor(flag, c(TRUE, F), 'L', ordered = TRUE) + I(f %in% c('low'))",
	} {
		f.Add(seed)
	}
	data := synthetic(f)
	f.Fuzz(func(t *testing.T, source string) {
		d, err := design(source, data)
		if err != nil {
			return
		}
		for j, column := range d.Columns {
			if len(column) != len(d.Response.Values) || floats.HasNaN(column) {
				t.Fatalf("column %s is %v", d.Names[j], column)
			}
		}
	})
}
