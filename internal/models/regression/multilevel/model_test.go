package multilevel_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/models/regression/multilevel"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A model is one as the user gives it. Its family is linear unless it is named.
type model struct {
	csv, formula, family, prior, weights string
	priorOnly                            bool
}

// A built model is one that has gone all the way to a worker.
type built struct {
	design    *formula.Design
	newTarget func() sampler.Target
	packed    []byte
	names     []string
	said      string
}

func (m model) build(t testing.TB) (built, error) {
	t.Helper()
	parsed := Must(formula.Parse(m.formula))(t).WithWeights(m.weights)
	columns := Must(table.Read(strings.NewReader(m.csv), table.Options{All: true, Factors: parsed.Factors(), Groups: parsed.Groups()}))(t)
	b := built{design: Must(parsed.Design(columns))(t)}
	if m.family == "" {
		m.family = "linear"
	}
	prior, err := glm.ParsePrior(m.prior)
	if err != nil {
		return b, err
	}
	prior.Only = m.priorOnly
	problem, said, err := multilevel.New(b.design, Must(family.Named(m.family))(t), prior)
	if err != nil {
		return b, err
	}
	var packed bytes.Buffer
	Must(problem.WriteTo(&packed))(t)
	b.packed, b.names, b.said = packed.Bytes(), problem.Names(), strings.Join(slices.Concat(said.Notes, said.Warnings), "\n")
	b.newTarget = Must(multilevel.Unpack(b.packed))(t)
	if target := b.newTarget(); target.Dim() != problem.Dim() || !slices.Equal(chain.Names(target), b.names) {
		t.Fatalf("the worker has %d dimensions and the names %q", target.Dim(), chain.Names(target))
	}
	return b, nil
}

// sample runs chains that share their warm-up, as a fit does.
func (b built) sample(t *testing.T, seed uint64, chains, warmup, draws, thin int) *chain.Result {
	spec := chain.Spec{Seed: seed, Warmup: warmup, Thin: thin, Shared: chain.Sharing{SkipSearch: true}}
	return Must(chain.Sample(t.Context(), b.newTarget, spec, chains, draws))(t)
}

// survey makes rows for a family, in which b lies in a, c crosses both, and d lies in a but for a stray or two.
func survey(f *family.Family, rows, levels int, random *rand.Rand) string {
	aux := []float64{6, 5}[:len(f.Auxiliary)]
	if f.Name == "ordinal" {
		aux = []float64{0.8, 0.8}
	}
	csv := "y,x,z,o,w,a,b,c,d\n"
	for i := range rows {
		x, z, a, c := random.NormFloat64(), random.Float64(), random.IntN(levels), random.IntN(levels+1)
		b, d := 2*a+random.IntN(2), 3*a+random.IntN(3)
		if i%40 == 0 {
			d = random.IntN(3 * levels)
		}
		y := f.Draw(0.3*x+0.6*math.Sin(float64(a))+0.4*math.Cos(float64(3*b))+0.4*x*math.Sin(float64(2*c)), aux, random)
		csv += fmt.Sprintf("%v,%v,%v,%v,%d,a%d,%d,c%d,%d\n", y, x, z, z/4, i%4, a, b, c, d)
	}
	return csv
}

func linearSurvey(rows, levels int) string {
	return survey(&family.Linear, rows, levels, rand.New(rand.NewPCG(1, 1)))
}

func TestParametersAreNamedAndOrderedAsInBrms(t *testing.T) {
	const csv = "y,x,g,h\n1,1,a b,1\n3,2,a b,2\n2,4,a b,1\n5,1,a.b,2\n4,3,a.b,2\n9,5,a.b,1\n"
	b := Must(model{csv: csv, formula: "y ~ x + (0 + x | g:h) + (I(x^2) | g)"}.build(t))(t)
	want := "(Intercept) x sd_g:h__x sd_g__Intercept sd_g__IxE2 cor_g__Intercept__IxE2 sigma " +
		"r_g:h[a.b_1,x] r_g:h[a.b_2,x] r_g:h[a.b_1.1,x] r_g:h[a.b_2.1,x] r_g[a.b,Intercept] r_g[a.b.1,Intercept] r_g[a.b,IxE2] r_g[a.b.1,IxE2]"
	if got := strings.Join(b.names, " "); got != want {
		t.Errorf("the names are %s", got)
	}
}

func TestWhatCannotBeEstimatedIsRefusedWithTheReason(t *testing.T) {
	const csv = "y,same,x,g,one,row,w,sd_g__Intercept\n1,1,1,a,k,1,1,1\n3,1,2,a,k,2,2,3\n2,4,4,b,k,3,0,2\n5,4,1,b,k,4,0,7\n4,2,3,c,k,5,0,1\n9,2,5,c,k,6,0,1\n"
	for _, c := range []struct {
		model
		says string
	}{
		{model{formula: "y ~ (1 | one)"}, "one has only one level in the rows used, so there is no spread"},
		{model{formula: "y ~ (1 | g)", weights: "w"}, "g has only one level"},
		{model{formula: "y ~ (1 | row)"}, "each level of row has one row, so its effects cannot be told from the residuals"},
		{model{formula: "y ~ (1 | g/row)", family: "student"}, "each level of g:row has one row"},
		{model{formula: "y ~ sd_g__Intercept + (1 | g)"}, `two parameters would be called "sd_g__Intercept"`},
		{model{formula: "y ~ (1 | g)", prior: "sd=flat"}, "can leave the posterior improper"},
		{model{formula: "y ~ (1 | g)", prior: "sd_g__Intercept=lkj(2)"}, "is for correlations"},
		{model{formula: "y ~ x + (1 | g)", prior: "b=lkj(2)"}, "is for correlations"},
		{model{formula: "y ~ (x | g)", prior: "lkj(2)"}, "write cor=lkj(2)"},
		{model{formula: "y ~ (x | g)", prior: "cor=normal(0,1)"}, "such as lkj(2)"},
		{model{formula: "y ~ (x || g)", prior: "cor=lkj(2)"}, "the choices are intercept, sd, (Intercept), sigma, sd_g__Intercept, sd_g__x"},
		{model{formula: "same ~ (1 | g)"}, "fit the response exactly"},
	} {
		c.csv = csv
		_, err := c.build(t)
		Fails(t, err, c.says)
	}
}

func TestWhatCanHardlyBeEstimatedIsWarnedOf(t *testing.T) {
	csv := "y,b,year,g,twin,row\n"
	for i := range 60 {
		csv += fmt.Sprintf("%d,%d,%d,g%d,%d,%d\n", i*i%7+i/10, i*i%5%2, 2000+i%5, i/10, i/10, i)
	}
	for _, c := range []struct {
		model
		says string
	}{
		{model{formula: "y ~ year + (year | g)"}, "year lies 1.4e+03 sds from 0"},
		{model{formula: "y ~ g + (1 | g)"}, "g is both a predictor and a grouping"},
		{model{formula: "y ~ (1 | g) + (1 | twin)"}, "g and twin group the rows in the same way"},
		{model{formula: "b ~ (1 | row)", family: "logistic"}, "the prior decides its sd"},
		{model{formula: "y ~ (1 | row)", family: "negbinomial"}, "its sd and shape describe the same spread"},
		{model{formula: "y ~ (1 | b)"}, "b has only 2 levels"},
		// Without the groups, sixty rows would seem to decide the intercept.
		{model{formula: "y ~ (1 | g)", prior: "intercept=normal(4.5,0.4)"}, "the prior, more than the data, decides (Intercept)"},
	} {
		c.csv = csv
		Says(t, Must(c.build(t))(t).said, c.says)
	}
	plain := Must(model{csv: csv, formula: "y ~ scale(year) + (scale(year) | g) + (1 | row)", family: "poisson"}.build(t))(t)
	if !strings.HasSuffix(plain.said, "sd_row__Intercept ~ student_t(3, 0, 2.5).") {
		t.Errorf("a sound model is told: %s", plain.said)
	}
}

func TestThePriorFollowsTheUnitsAndIsPrinted(t *testing.T) {
	// y has the sd 20 and x the sd 4, and the root mean square of x is √116.
	const csv = "y,x,g,h\n-20,6,a,1\n0,10,a,2\n20,14,b,1\n20,6,b,2\n-20,14,a,1\n"
	m := model{csv: csv, formula: "y ~ (x | g) + (0 + x | h)"}
	Says(t, Must(m.build(t))(t).said, "sd_g__Intercept ~ student_t(3, 0, 50); sd_g__x ~ student_t(3, 0, 12.5); cor_g__Intercept__x ~ lkj(1); "+
		"sd_h__x ~ student_t(3, 0, 4.642).")
	m.prior = "sd=exponential(2); sd_g__x=normal(0,3); cor=lkj(4); flat"
	Says(t, Must(m.build(t))(t).said, "sd_g__Intercept ~ exponential(2); sd_g__x ~ normal(0, 3); cor_g__Intercept__x ~ lkj(4); sd_h__x ~ exponential(2).")
}

func TestDamagedDataAreRefusedOrHarmless(t *testing.T) {
	for _, name := range []string{"linear", "student"} {
		packed := Must(model{csv: linearSurvey(30, 2), formula: "y ~ (x | a) + (1 | b) + (1 | c)", family: name}.build(t))(t).packed
		_, err := multilevel.Unpack(packed[:len(packed)-1])
		Fails(t, err, "regression data")
		for word := 0; word < len(packed); word += 8 {
			damaged := slices.Clone(packed)
			damaged[word]++
			if newTarget, err := multilevel.Unpack(damaged); err == nil {
				target := newTarget()
				Check(t, target.Gradient(make([]float64, target.Dim()), make([]float64, target.Dim())))
			}
		}
	}
}
