package glm

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// withSubsampledGradient prepares a model under a flat prior, and tries an approximate gradient however small the model is.
func withSubsampledGradient(t *testing.T, csv, source string, f *family.Family) (*standardised, *approximateGradient) {
	columns := fixture.Must(table.Read(strings.NewReader(csv), table.Options{All: true}))(t)
	d := fixture.Must(fixture.Must(formula.Parse(source))(t).Design(columns))(t)
	p, _, err := New(d, f, fixture.Must(ParsePrior("flat"))(t))
	fixture.Check(t, err)
	var packed bytes.Buffer
	fixture.Must(p.WriteTo(&packed))(t)
	const grouped = false
	h, data, err := unpack(packed.Bytes(), grouped)
	fixture.Check(t, err)
	s := standardise(h, data)
	return s, s.newSubsampledGradient(data)
}

// groups has a common level, and rare ones of 12 rows each, 3 of them with the response 1.
func groups(common, rare int) string {
	csv := "y,g\n" + strings.Repeat("1,a\n0,a\n", common/2)
	for level := range rare {
		csv += strings.Repeat(fmt.Sprintf("1,b%[1]d\n0,b%[1]d\n0,b%[1]d\n0,b%[1]d\n", level), 3)
	}
	return csv
}

func TestAnApproximateGradientIsCloseToTheGradient(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var csv strings.Builder
	csv.WriteString("binary,count,x,skewed,rare,exposure\n")
	for row := range 40_000 {
		x := r.NormFloat64()
		skewed := math.Exp(r.NormFloat64() / 2)
		exposure := 1 + r.Float64()
		rare := row%1000 == 7
		eta := 0.5*x - 0.3*skewed
		binary := distuv.Bernoulli{P: 1 / (1 + math.Exp(-eta)), Src: r}.Rand()
		count := distuv.Poisson{Lambda: exposure * math.Exp(eta), Src: r}.Rand()
		fmt.Fprintf(&csv, "%v,%v,%.4f,%.4f,%v,%.4f\n", binary, count, 1e6+1e3*x, skewed, rare, exposure)
	}
	// The two families share the random stream, so their order must be fixed.
	for k, f := range []*family.Family{&family.Logistic, &family.Poisson} {
		response := []string{"binary", "count"}[k]
		s, in := withSubsampledGradient(t, csv.String(), response+" ~ x + skewed + rare + offset(log(exposure))", f)
		checkIsClose(t, s, in, r)
		if hasCoarseKernels() {
			checkIsClose(t, s, s.newRoundedGradient(), r)
		}
	}
}

func hasCoarseKernels() bool { return vec.NewDesign(vec.Logit, []float64{0}, 1).Coarse() != nil }

func checkIsClose(t *testing.T, s *standardised, in *approximateGradient, r *rand.Rand) {
	name, n := s.family.Name, len(s.names)
	if in == nil {
		t.Fatalf("%s has no approximate gradient", name)
	}
	whole, approximate := s.newKernelTarget(), in.newTarget(s)
	beta, want, got := make([]float64, n), make([]float64, n), make([]float64, n)
	for range 20 {
		s.Start(beta, r)
		fixture.Check(t, whole.Gradient(want, beta))
		fixture.Check(t, approximate.Gradient(got, beta))
		// The error is measured in the sampler's coordinates, in which the posterior has unit scale.
		vec.Axpy(got, -1, want)
		s.factor.solveTransposed(got)
		fixture.Near(t, name+" error of the force", math.Sqrt(vec.Dot(got, got)), 0, approximationTolerance)
		fixture.Near(t, name+" potential", fixture.Must(approximate.Potential(beta))(t), fixture.Must(whole.Potential(beta))(t), 0)
	}
}

func TestARoundedGradientServesWhereTooManyRowsMatter(t *testing.T) {
	if !hasCoarseKernels() {
		t.Skip("the portable path has none")
	}
	s, ofFewRows := withSubsampledGradient(t, groups(8000, 14), "y ~ g", &family.Logistic)
	if ofFewRows != nil {
		t.Fatal("a few rows serve")
	}
	checkIsClose(t, s, s.newRoundedGradient(), rand.New(rand.NewPCG(1, 2)))
}

// A rare level's probability is Beta(3, 9), whose logit is skewed. No linear gradient would do for it.
func TestAnApproximateGradientGivesTheExactPosterior(t *testing.T) {
	s, in := withSubsampledGradient(t, groups(2000, 1), "y ~ 0 + g", &family.Logistic)
	checkIsExact(t, s, in)
	if hasCoarseKernels() {
		checkIsExact(t, s, s.newRoundedGradient())
	}
}

func checkIsExact(t *testing.T, s *standardised, in *approximateGradient) {
	if in == nil {
		t.Fatal("there is no approximate gradient")
	}
	newTarget := func() sampler.Target { return in.newTarget(s) }
	result := fixture.Must(chain.Sample(t.Context(), newTarget, chain.Spec{Seed: 1, Warmup: 500}, 4, 4000))(t)
	trigamma := func(x float64) float64 { return mathext.Zeta(2, x) }
	for j, level := range []struct{ ones, zeros float64 }{{1000, 1000}, {3, 9}} {
		got := convergence.Summarize(result.Draws[j])
		fixture.Near(t, "mean", got.Mean, mathext.Digamma(level.ones)-mathext.Digamma(level.zeros), 4*got.MCSEMean)
		fixture.Near(t, "sd", got.SD, math.Sqrt(trigamma(level.ones)+trigamma(level.zeros)), 4*got.MCSESD)
		if got.ESSBulk < 4000 {
			t.Errorf("an ESS of only %v", got.ESSBulk)
		}
	}
}

func TestAnApproximateGradientIsRefusedWhereTooManyRowsMatter(t *testing.T) {
	for rare, suits := range map[int]bool{0: true, 9: true, 14: false} {
		source := "y ~ g"
		if rare == 0 {
			source = "y ~ 1" // g has only one level
		}
		_, in := withSubsampledGradient(t, groups(8000, rare), source, &family.Logistic)
		if (in != nil) != suits {
			t.Errorf("with %d rare levels, having an approximate gradient is %v", rare, in != nil)
		}
	}
}
