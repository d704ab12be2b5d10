package checks_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/analysis/analysistest"
	"github.com/maltgrid/maltgrid/internal/analysis/checks"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// check fits y ~ x to 400 rows, with x evenly spaced from −2 to 2, and returns the checks by name, and the responses.
func check(t *testing.T, family string, respond func(x float64, random *rand.Rand) float64) (byName map[string]stored.Check, xs, ys []float64) {
	const rows = 400
	random := rand.New(rand.NewPCG(1, 1))
	csv := "y,x\n"
	for i := range rows {
		x := 4*float64(i)/rows - 2
		y := respond(x, random)
		xs, ys, csv = append(xs, x), append(ys, y), csv+fmt.Sprintf("%v,%v\n", y, x)
	}
	run := analysistest.Fit(t, regression.Kind{Family: family, Formula: "y ~ x"}, csv, 1, 200)
	if !checks.Apply(run) {
		t.Fatal("the run is not one that is checked")
	}
	byName = map[string]stored.Check{}
	for _, result := range Must(checks.OfCell(t.Context(), run, 0))(t) {
		byName[result.Name] = result
	}
	return byName, xs, ys
}

func poisson(mean float64, random *rand.Rand) float64 {
	return distuv.Poisson{Lambda: mean, Src: random}.Rand()
}

func TestEachMisfitIsNamedAndARightModelPasses(t *testing.T) {
	for _, c := range []struct {
		name, family string
		respond      func(x float64, random *rand.Rand) float64
		// fails names the check that must fail, and says is its advice. If fails is "", every check must pass.
		fails, says string
	}{
		{"right", "linear", func(x float64, r *rand.Rand) float64 { return x + r.NormFloat64() }, "", ""},
		{"right", "student", func(x float64, r *rand.Rand) float64 { return distuv.StudentsT{Mu: x, Sigma: 1, Nu: 3, Src: r}.Rand() }, "", ""},
		{"right", "poisson", func(x float64, r *rand.Rand) float64 { return poisson(math.Exp(x/2), r) }, "", ""},
		{"skewed", "linear", func(x float64, r *rand.Rand) float64 { return x + r.ExpFloat64() }, "skewness", "--family gamma"},
		{"heavy-tailed", "linear", func(x float64, r *rand.Rand) float64 { return x + r.NormFloat64()*r.NormFloat64() }, "kurtosis", "--family student"},
		{"curved", "linear", func(x float64, r *rand.Rand) float64 { return x + x*x/2 + r.NormFloat64() }, "curvature", "ns(x, df = 3)"},
		{"overdispersed", "poisson", func(_ float64, r *rand.Rand) float64 { return poisson(20*r.ExpFloat64(), r) }, "dispersion", "--family negbinomial"},
		{"overdispersed", "poisson", func(_ float64, r *rand.Rand) float64 { return poisson(20*r.ExpFloat64(), r) }, "coverage", "cover only"},
		{"underdispersed", "poisson", func(_ float64, r *rand.Rand) float64 { return float64(4 + r.IntN(3)) }, "dispersion", "vary so little"},
		{"zero-truncated", "poisson", func(_ float64, r *rand.Rand) float64 { return 1 + poisson(0.7, r) }, "zeros", "hurdle"},
	} {
		t.Run(c.name+" "+c.family, func(t *testing.T) {
			results, _, _ := check(t, c.family, c.respond)
			if c.fails != "" {
				Says(t, results[c.fails].Warning, c.says)
				return
			}
			if len(results) < 2 {
				t.Errorf("the only checks are %v", results)
			}
			for name, result := range results {
				if result.Warning != "" {
					t.Errorf("%s fails: %s", name, result.Warning)
				}
			}
		})
	}
}

// Each statistic is a median over draws, whose lines lie within about 1/√400 of the least-squares line.
func TestTheStatisticsAreThoseOfTheLeastSquaresResiduals(t *testing.T) {
	results, xs, ys := check(t, "linear", func(x float64, r *rand.Rand) float64 { return 3*x + x*x/2 + r.ExpFloat64() })
	residualsOf := func(values []float64) (residuals []float64) {
		intercept, slope := stat.LinearRegression(xs, values, nil, false)
		for i, v := range values {
			residuals = append(residuals, v-intercept-slope*xs[i])
		}
		return residuals
	}
	residuals := residualsOf(ys)
	variance := stat.Moment(2, residuals, nil)
	Near(t, "the dispersion", results["dispersion"].Observed, 1, 0.05)
	Near(t, "the skewness", results["skewness"].Observed, stat.Moment(3, residuals, nil)/math.Pow(variance, 1.5), 0.1)
	Near(t, "the kurtosis", results["kurtosis"].Observed, stat.Moment(4, residuals, nil)/(variance*variance), 0.2)
	squares := floats.MulTo(make([]float64, len(xs)), xs, xs)
	Near(t, "the curvature", results["curvature"].Observed, stat.Correlation(residuals, residualsOf(squares), nil), 0.005)
}

func TestTheShareOfZerosIsCounted(t *testing.T) {
	results, _, ys := check(t, "poisson", func(_ float64, r *rand.Rand) float64 { return poisson(1, r) })
	zeros := floats.Count(func(y float64) bool { return y == 0 }, ys)
	Near(t, "the share of zeros", results["zeros"].Observed, float64(zeros)/float64(len(ys)), 1e-12)
}

func TestThePriorAloneIsNotChecked(t *testing.T) {
	run := analysistest.Fit(t, regression.Kind{Family: "poisson", Formula: "y ~ 1", PriorOnly: true}, "y\n1\n2\n", 1, 100)
	if results := Must(checks.OfCell(t.Context(), run, 0))(t); results != nil {
		t.Errorf("it has the checks %v", results)
	}
}
