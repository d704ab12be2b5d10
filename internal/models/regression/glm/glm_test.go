package glm_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	families "github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// build takes a model all the way to a worker's target. On the way it requires that the packed form is refused if cut short.
func build(t *testing.T, data, source, family, prior string) (newTarget func() sampler.Target, notes string, err error) {
	columns := Must(table.Read(strings.NewReader(data), table.Options{All: true}))(t)
	d := Must(Must(formula.Parse(source))(t).Design(columns))(t)
	problem, said, err := glm.New(d, Must(families.Named(family))(t), Must(glm.ParsePrior(prior))(t))
	if err != nil {
		return nil, "", err
	}
	var packed bytes.Buffer
	Must(problem.WriteTo(&packed))(t)
	_, cut := glm.Unpack(packed.Bytes()[:packed.Len()-1])
	Fails(t, cut, "regression data")
	return Must(glm.Unpack(packed.Bytes()))(t), strings.Join(slices.Concat(said.Notes, said.Warnings), "\n"), nil
}

// target is build for a model that must be accepted.
func target(t *testing.T, data, source, family, prior string) func() sampler.Target {
	newTarget, _, err := build(t, data, source, family, prior)
	Check(t, err)
	return newTarget
}

// posterior samples a target, and requires convergence. Its efficiency is the least ESS of a variance per gradient.
func posterior(t *testing.T, newTarget func() sampler.Target) (all []convergence.Summary, efficiency float64) {
	const chains, draws = 4, 4000
	result := Must(chain.Sample(t.Context(), newTarget, chain.Spec{Seed: 1, Warmup: 1000}, chains, draws))(t)
	efficiency = math.Inf(1)
	for j, parameter := range result.Draws {
		summary := convergence.Summarize(parameter)
		if !summary.Converged() {
			t.Errorf("%s has not converged: %+v", result.Names[j], summary)
		}
		all = append(all, summary)
		efficiency = min(efficiency, summary.ESSVar/float64(chains*result.States[0].Gradients))
	}
	return all, efficiency
}

// A row has a response for each family, two predictors and an exposure.
type row struct{ binary, count, real, x, z, exposure float64 }

func simulate(n int) (rows []row, csv string) {
	r := rand.New(rand.NewPCG(3, 3))
	var text strings.Builder
	text.WriteString("binary,count,real,x,z,exposure\n")
	for range n {
		v := row{x: 50 + 10*r.NormFloat64(), z: r.NormFloat64(), exposure: 1 + r.Float64()}
		eta := 0.04*(v.x-50) - 0.5*v.z
		v.binary = distuv.Bernoulli{P: 1 / (1 + math.Exp(-eta)), Src: r}.Rand()
		v.count = distuv.Poisson{Lambda: v.exposure * math.Exp(eta), Src: r}.Rand()
		v.real = 3 + eta + r.NormFloat64()
		rows = append(rows, v)
		fmt.Fprintf(&text, "%v,%v,%v,%v,%v,%v\n", v.binary, v.count, v.real, v.x, v.z, v.exposure)
	}
	return rows, text.String()
}

// Under a flat prior, a group's probability is Beta and its rate Gamma.
func TestFlatPosteriorsMatchClosedForms(t *testing.T) {
	trigamma := func(x float64) float64 { return mathext.Zeta(2, x) }
	data := "y,g\n" + strings.Repeat("1,a\n0,a\n0,a\n1,b\n1,b\n0,b\n1,b\n", 3)
	for family, want := range map[string]struct{ mean, variance float64 }{
		"logistic": {mathext.Digamma(3) - mathext.Digamma(6), trigamma(3) + trigamma(6)},
		"poisson":  {mathext.Digamma(3) - math.Log(9), trigamma(3)},
	} {
		all, _ := posterior(t, target(t, data, "y ~ 0 + g", family, "flat"))
		Near(t, family+" mean", all[0].Mean, want.mean, 4*all[0].MCSEMean)
		Near(t, family+" sd", all[0].SD, math.Sqrt(want.variance), 4*all[0].MCSESD)
	}
}

// Changing units must change the posterior only by that change, and must not slow the sampler.
func TestExtremeUnits(t *testing.T) {
	_, csv := simulate(1000)
	for family, y := range map[string]string{"logistic": "binary", "poisson": "count", "linear": "real"} {
		plain, _ := posterior(t, target(t, csv, y+" ~ x + z + I(z^2)", family, "flat"))
		extreme := y + " ~ I(x * 1e4 + 1e9) + I(z / 1e4 + 1) + I((z + 1000)^2)"
		wild, efficiency := posterior(t, target(t, csv, extreme, family, "flat"))
		// The shifts mix coefficients 0 and 2 with others. Coefficients 1 and 3 are only scaled.
		for j, factor := range map[int]float64{1: 1e4, 3: 1} {
			Near(t, fmt.Sprint(family, " mean ", j), factor*wild[j].Mean, plain[j].Mean, 6*plain[j].MCSEMean)
			Near(t, fmt.Sprint(family, " sd ", j), factor*wild[j].SD, plain[j].SD, 6*plain[j].MCSESD)
		}
		if math.IsNaN(efficiency) || efficiency <= 0.15 {
			t.Errorf("%s: %.3g ESS per gradient", family, efficiency)
		}
	}
}

func TestResponseCodingIsSaidAloud(t *testing.T) {
	reference := target(t, "y,x\n1,1\n0,2\n1,4\n0,3\n", "y ~ x", "logistic", "")()
	for labels, says := range map[[2]string]string{
		{"0", "1"}:        "probability that y is 1",
		{"FALSE", "true"}: `"FALSE" = 0, "TRUE" = 1`,
		{"No", "YES"}:     `"No" = 0, "YES" = 1`,
		{"alive", "Dead"}: `"alive" = 0, "Dead" = 1`,
	} {
		data := fmt.Sprintf("y,x\n%[2]s,1\n%[1]s,2\n%[2]s,4\n%[1]s,3\n", labels[0], labels[1])
		newTarget, notes, err := build(t, data, "y ~ x", "bernoulli", "")
		Check(t, err)
		Says(t, notes, says, "x ~ normal(0, 1.936)")
		Near(t, says, Must(newTarget().Potential([]float64{1, 2}))(t), Must(reference.Potential([]float64{1, 2}))(t), 0)
	}
	_, notes, err := build(t, "y\nyes\nyes\n", "y ~ 1", "logistic", "")
	Check(t, err)
	Says(t, notes, `"yes" = 1`)
}

func TestImproperModelsAreNamed(t *testing.T) {
	const groups = "y,x,g\n0,1,a\n1,2,a\n0,3,a\n1,1.5,a\n1,4,b\n0,2,b\n0,1,c\n0,5,c\n"
	for _, c := range []struct{ data, source, family, says string }{
		{
			data: "y,x\n0,1\n0,2\n1,3\n1,4\n", source: "y ~ x", family: "logistic",
			says: "separation: some responses are predicted perfectly by (Intercept), x",
		},
		{data: "y,x\n0,1\n0,2\n1,2\n1,4\n", source: "y ~ x", family: "logistic", says: "separation"},
		{data: "y\n1\n1\n", source: "y ~ 1", family: "logistic", says: "separation"},
		{data: groups, source: "y ~ x + g", family: "logistic", says: "perfectly by gc,"},
		{data: groups, source: "y ~ x + g", family: "poisson", says: "perfectly by gc,"},
		{
			data: groups, source: "y ~ x + g + I(2 * x)", family: "linear",
			says: "collinear columns: I(2 * x) is a linear combination of x,",
		},
		{
			data: groups, source: "y ~ x + I(x - 3)", family: "logistic",
			says: "I(x - 3) is a linear combination of (Intercept), x",
		},
		{data: groups, source: "y ~ I(0 * x)", family: "poisson", says: "0 in every row"},
		{data: "y,x\n1,1\n3,2\n2,4\n", source: "y ~ x", family: "linear", says: "3 rows are too few"},
	} {
		_, _, err := build(t, c.data, c.source, c.family, "flat")
		Fails(t, err, c.says, "improper")
		newTarget, notes, err := build(t, c.data, c.source, c.family, "normal(0,1)")
		Check(t, err)
		if strings.Contains(c.says, "linear combination") {
			Says(t, notes, c.says)
		}
		all, _ := posterior(t, newTarget)
		if math.IsNaN(all[0].SD) || all[0].SD >= 1.1 {
			t.Errorf("%s under a proper prior has sd %v", c.source, all[0].SD)
		}
	}
}

func TestUnsuitableResponsesAreNamed(t *testing.T) {
	for _, c := range []struct{ data, family, says string }{
		{data: "y,x\n0,1\nNA,1\n2,1\n", family: "logistic", says: "row 3 (line 4): the response y is 2"},
		{data: "y,x\na,1\nb,2\nc,1\n", family: "logistic", says: "has 3 labels"},
		{data: "y,x\n1,1\n-1,2\n", family: "poisson", says: "row 2 (line 3): the response y is -1"},
		{data: "y,x\n1.5,1\n1,2\n", family: "poisson", says: "whole"},
		{data: "y,x\na,1\nb,2\n", family: "linear", says: "needs a numeric response"},
		{data: "y,x\n2,1\n4,2\n6,3\n8,4\n", family: "linear", says: "fit the response exactly"},
	} {
		_, _, err := build(t, c.data, "y ~ x", c.family, "")
		Fails(t, err, c.says)
	}
}

func TestBadPriorsAreNamed(t *testing.T) {
	for _, prior := range []string{"normal(0,0)", "normal(1)", "cauchy(0,0)", "b=uniform(0,1)", "gamma(2,1)", "normal(mean=0, sd=1)", "normal(0,NaN)", "flat(", "student_t(0,0,1)"} {
		_, err := glm.ParsePrior(prior)
		Fails(t, err, prior)
	}
}
