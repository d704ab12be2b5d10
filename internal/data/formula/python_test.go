package formula_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestPythonFormsGiveTheColumnsOfRs(t *testing.T) {
	for python, r := range map[string]string{
		"C(n)":                                  "factor(n)",
		"C(ordered(f))":                         "f",
		"C(f, Treatment)":                       "f",
		"C(f, Treatment())":                     "f",
		"C(f, Treatment('low')) * a":            "relevel(f, 'low') * a",
		"C(f, contrast = Treatment('low'))":     "relevel(f, 'low')",
		"C(f, levels = ['low', 'Mid', 'high'])": "factor(f, c('low', 'Mid', 'high'))",
		"C(f, Treatment('Mid'), levels = ['low', 'Mid', 'high'])": "factor(f, c('Mid', 'low', 'high'))",
		"C(n, Treatment(reference = 10))":                         "relevel(n, '10')",
		"C(a > 2, Treatment(True))":                               "I(a <= 2)",
		"np.log(a) + numpy.sqrt(a) + np.exp(a) + np.abs(b)":       "log(a) + sqrt(a) + exp(a) + abs(b)",
		"np.log2(a) + np.log10(a) + np.log1p(a)":                  "log2(a) + log10(a) + log1p(a)",
	} {
		data := synthetic(t)
		got, want := Must(design("y ~ "+python, data))(t), Must(design("y ~ "+r, data))(t)
		if !slices.Equal(slices.Concat(got.Columns...), slices.Concat(want.Columns...)) {
			t.Errorf("%s gives %v, and %s gives %v", python, got.Columns, r, want.Columns)
		}
	}
}

func TestPythonFormsKeepTheirNamesAndWhatTheyLearned(t *testing.T) {
	const source = `y ~ center(x) + np.log2(x) + C(g, Treatment('b')) + C(k, levels=[2,1])`
	learned := Must(design(source, "y,x,g,k\n0,1,a,1\n0,3,b,2\n0,5,c,1\n"))(t).Learned
	rows := Must(table.Read(strings.NewReader("y,x,g,k\n0,8,c,1\n"), table.Options{All: true}))(t)
	d := Must(Must(formula.Parse(source))(t).Apply(rows, learned))(t)
	wantNames := []string{
		"(Intercept)", "center(x)", "np.log2(x)", `C(g, Treatment("b"))a`, `C(g, Treatment("b"))c`, "C(k, levels = [2, 1])1",
	}
	if got := slices.Concat(d.Columns...); !slices.Equal(d.Names, wantNames) || !slices.Equal(got, []float64{1, 5, 3, 0, 1, 1}) {
		t.Errorf("%q are %v", d.Names, got)
	}
}

func TestCenterCountsEachRowByItsWeight(t *testing.T) {
	d := Must(weightedDesign("y ~ center(x)", "w", "y,x,w\n0,0,3\n1,4,1\n"))(t)
	if !slices.Equal(d.Columns[1], []float64{-1, 3}) {
		t.Errorf("center(x) is %v", d.Columns[1])
	}
}

func TestBadPythonFormsAreNamed(t *testing.T) {
	for source, says := range map[string]string{
		"y ~ C(f, Sum)":                        "the contrast Sum is not supported",
		"y ~ C(f, 'low')":                      `a contrast such as Treatment("a")`,
		"y ~ C(levels = 1:2, x = n, 1)":        "the contrast must be Treatment()",
		"y ~ C(f, Treatment('Low'))":           `did you mean "low"`,
		"y ~ C(f, Treatment(1))":               `unknown level "1"`,
		"y ~ C(f, Treatment(['low', 'high']))": "must be one level",
		"y ~ C(f, levels = ['low', 'low'])":    "given twice",
		"y ~ C(f, levels = ['low')":            "the ] that ends the list",
		"y ~ Treatment(f)":                     "write C(x, Treatment(",
		"y ~ [1, 2]":                           "lists constants",
		"y ~ np.log(a, 2)":                     "too many arguments",
		"y ~ np.scale(a)":                      "write scale(x)",
		"y ~ math.exp(a)":                      "write exp(x)",
		"y ~ center(f)":                        "f holds text",
	} {
		_, err := design(source, synthetic(t))
		Fails(t, err, says)
	}
}
