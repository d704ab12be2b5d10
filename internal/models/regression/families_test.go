package regression_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// prepared returns a model that must be accepted, and a worker's target for it.
func prepared(t *testing.T, csv string, k regression.Kind) (*kind.Model, sampler.Target) {
	t.Helper()
	m := Must(prepareContent(t, []byte(csv), k))(t)
	return m, Must(glm.Unpack(sent(t, m)))(t)()
}

// everyFamily returns each under each of its links.
func everyFamily(t *testing.T) (all []*family.Family) {
	for _, name := range family.Names() {
		f := Must(family.Named(name))(t)
		for _, link := range f.Links() {
			all = append(all, Must(f.WithLink(link))(t))
		}
	}
	return all
}

// auxValues are typical ones for a family. They give the ordinal one four categories.
func auxValues(f *family.Family) []float64 {
	if f.Name == "ordinal" {
		return []float64{0.6, 0.6}
	}
	return []float64{6, 5}[:len(f.Auxiliary)]
}

// requireSamePosterior compares two targets at starting points, and checks the first's gradient.
func requireSamePosterior(t *testing.T, got, want sampler.Target) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	a, b := make([]float64, want.Dim()), make([]float64, want.Dim())
	got.(chain.Starter).Start(a, random)
	want.(chain.Starter).Start(b, random)
	rise := func(target sampler.Target) float64 {
		return Must(target.Potential(a))(t) - Must(target.Potential(b))(t)
	}
	Near(t, "the rise of Φ", rise(got), rise(want), 1e-8)
	Check(t, sampler.CheckGradient(got, a))
}

// For the first three families, this also holds the general path against their fast ones.
func TestWeightsGiveThePosteriorOfRepeatedRows(t *testing.T) {
	for _, f := range everyFamily(t) {
		random := rand.New(rand.NewPCG(2, 2))
		weighted, repeated := "y,x,z,o,w\n", "y,x,z,o\n"
		for i := range 300 {
			x, z, offset, weight := random.NormFloat64(), random.Float64(), random.Float64()/2, i%4
			row := fmt.Sprintf("%v,%v,%v,%v", f.Draw(0.3*x-0.4*z+offset, auxValues(f), random), x, z, offset)
			weighted += fmt.Sprintf("%s,%d\n", row, weight)
			repeated += strings.Repeat(row+"\n", weight)
		}
		for _, k := range []regression.Kind{
			{Formula: "y ~ scale(x) + z + offset(o)"},
			{Formula: "y ~ poly(x, 2) * z", Prior: regression.Priors{"z=cauchy(0,1)"}},
			{Formula: "y ~ x", Prior: regression.Priors{"flat"}},
		} {
			t.Run(f.FullName()+"/"+k.Formula, func(t *testing.T) {
				k.Family = f.FullName()
				_, want := prepared(t, repeated, k)
				k.Weights = "w"
				_, got := prepared(t, weighted, k)
				requireSamePosterior(t, got, want)
			})
		}
	}
}

func TestTrialsGiveThePosteriorOfTheirRowsOfZerosAndOnes(t *testing.T) {
	grouped, expanded := "s,n,x,w\n", "y,x\n"
	for _, row := range [][4]int{{0, 5, 1, 1}, {2, 9, 2, 2}, {0, 0, 50, 1}, {4, 7, 3, 1}, {6, 6, 5, 3}} {
		grouped += fmt.Sprintf("%d,%d,%d,%d\n", row[0], row[1], row[2], row[3])
		ones, zeros := fmt.Sprintf("1,%d\n", row[2]), fmt.Sprintf("0,%d\n", row[2])
		expanded += strings.Repeat(strings.Repeat(ones, row[0])+strings.Repeat(zeros, row[1]-row[0]), row[3])
	}
	for _, link := range family.Logistic.Links() {
		for _, terms := range []string{"x", "x + I(x^2)"} {
			for _, response := range []string{"cbind(s, n - s)", "s | trials(n)"} {
				t.Run(link+"/"+response+" ~ "+terms, func(t *testing.T) {
					_, want := prepared(t, expanded, regression.Kind{Formula: "y ~ " + terms, Family: "logistic", Link: link})
					_, got := prepared(t, grouped, regression.Kind{Formula: response + " ~ " + terms, Family: "binomial", Link: link, Weights: "w"})
					requireSamePosterior(t, got, want)
				})
			}
		}
	}
}

func TestWhatAFamilyCannotTakeIsRefusedByRowAndValue(t *testing.T) {
	const csv = "count,share,text,x,w\n3,0.5,low,1,1\n0,0.25,high,2,-2\n2.5,1,mid,3,1\n"
	for says, k := range map[string]regression.Kind{
		"row 3 (line 4): the response count is 2.5":                  {Family: "negbinomial", Formula: "count ~ x"},
		"row 2 (line 3): the response count is 0":                    {Family: "gamma", Formula: "count ~ x"},
		"row 3 (line 4): the response share is 1":                    {Family: "beta", Formula: "share ~ x"},
		`holds text such as "low" (row 1`:                            {Family: "student", Formula: "text ~ x"},
		"row 2 (line 3): the response w is -2":                       {Family: "binomial", Formula: "cbind(x, w) ~ 1"},
		"row 2 (line 3): the weight w is -2":                         {Family: "linear", Formula: "count ~ x", Weights: "w"},
		"add up to 0.06":                                             {Family: "binomial", Formula: "I(x > 1) ~ 1", Weights: "hundredth"},
		"for the binomial family, and not for poisson":               {Family: "poisson", Formula: "cbind(x, x) ~ 1"},
		`write ordered(COLUMN, levels = c("high", "low", "mid"))`:    {Family: "ordinal", Formula: "text ~ x"},
		"has no order until you give one":                            {Family: "ordinal", Formula: "ordered(text) ~ x"},
		"thresholds in place of the intercept":                       {Family: "ordinal", Formula: "count ~ 0 + x"},
		`the poisson family has no link "probit" here: it takes log`: {Family: "poisson", Formula: "x ~ 1", Link: "probit"},
	} {
		content := csv
		if k.Weights == "hundredth" {
			content = "x,hundredth\n1,0.01\n2,0.05\n"
		}
		_, err := prepareContent(t, []byte(content), k)
		Fails(t, err, says)
	}
}

func TestAnOrdinalModelNamesItsThresholdsInTheOrderGiven(t *testing.T) {
	csv := "y,x\n" + strings.Repeat("Low,1\nHigh,2\nMedium,3\nLow,2\nMedium,1\nHigh,3\n", 5)
	m, target := prepared(t, csv, regression.Kind{Family: "ordinal", Formula: `ordered(y, levels = c("None", "Low", "Medium", "High")) ~ x`})
	if !slices.Equal(m.Parameters, []string{"x", "Low|Medium", "Medium|High"}) {
		t.Errorf("the parameters are %q", m.Parameters)
	}
	Says(t, fmt.Sprint(m.Notes, m.Warnings), "Low < Medium < High", `no row has the response ["None"]`, "Medium|High at the predictors' means ~ student_t(3, 0.669, 2.5)")
	values := make([]float64, 3)
	target.(chain.Reporter).Report(values, []float64{-2, 7, math.Log(3)}, 0)
	for j, want := range []float64{7, 2, 5} {
		Near(t, m.Parameters[j], values[j], want, 1e-12)
	}
}
