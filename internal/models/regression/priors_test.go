package regression_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// In sixRows, the means of x and b are 3 and 1.
const sixRows = "y,x,b\n1,1,0\n2,2,2\n1,3,1\n3,3,0\n2,4,1\n3,5,2\n"

func normal(mean, sd, x float64) float64 { return distuv.Normal{Mu: mean, Sigma: sd}.LogProb(x) }

// Without the likelihood, a target's potential is that of the stated priors on the reported parameters, and the Jacobian.
func TestEachLawReachesItsTarget(t *testing.T) {
	for _, c := range []struct {
		family, formula string
		priors          regression.Priors
		stated          func(v []float64) float64
		says            []string
	}{{
		family: "student", formula: "y ~ x + b",
		priors: regression.Priors{"x=normal(9,9)", "x = normal(1,2)", "b=cauchy(0,3)", "Intercept~normal(4,5)", "sigma=normal(0,2), nu=gamma(3,0.5)"},
		stated: func(v []float64) float64 {
			return normal(4, 5, v[0]+3*v[1]+v[2]) + normal(1, 2, v[1]) + distuv.StudentsT{Nu: 1, Sigma: 3}.LogProb(v[2]) +
				normal(0, 2, v[3]) + distuv.Gamma{Alpha: 3, Beta: 0.5}.LogProb(v[4]) + math.Log(v[3]*v[4])
		},
		says: []string{
			"(Intercept) at the predictors' means ~ normal(4, 5); x ~ normal(1, 2); b ~ cauchy(0, 3); sigma ~ normal(0, 2), truncated at 0; nu ~ gamma(3, 0.5).",
			"taken for the whole class",
		},
	}, {
		family: "negbinomial", formula: "y ~ I(x == 3) + b",
		priors: regression.Priors{"normal(0,7)", "I(x == 3)TRUE=normal(1,2); `b`=normal(2,3)", "shape=exponential(2)"},
		stated: func(v []float64) float64 {
			return normal(0, 7, v[0]) + normal(1, 2, v[1]) + normal(2, 3, v[2]) - 2*v[3] + math.Log(v[3])
		},
		says: []string{"every other coefficient ~ normal(0, 7); shape ~ exponential(2)."},
	}, {
		family: "ordinal", formula: "y ~ x",
		priors: regression.Priors{"intercept=normal(0,2)", "2|3=normal(5,1)", "b=normal(0,1)"},
		stated: func(v []float64) float64 {
			return normal(0, 1, v[0]) + normal(0, 2, v[1]-3*v[0]) + normal(5, 1, v[2]) + math.Log(v[2]-v[1])
		},
		says: []string{"1|2 at the predictors' means ~ normal(0, 2); 2|3 ~ normal(5, 1); x ~ normal(0, 1)."},
	}} {
		m, target := prepared(t, sixRows, regression.Kind{Family: c.family, Formula: c.formula, Prior: c.priors, PriorOnly: true})
		Says(t, fmt.Sprint(m.Notes, m.Warnings), append(c.says, "from the prior alone")...)
		logDensity := func(x []float64) (got, want float64) {
			values := make([]float64, target.Dim())
			target.(chain.Reporter).Report(values, x[:target.Dim()], 0)
			return -Must(target.Potential(x[:target.Dim()]))(t), c.stated(values)
		}
		a, b := []float64{0.3, -1, 0.5, 0.2, 1}, []float64{-2, 0.4, -0.1, -0.7, 0.3}
		gotA, wantA := logDensity(a)
		gotB, wantB := logDensity(b)
		Near(t, c.family, gotA-gotB, wantA-wantB, 1e-10)
		Check(t, sampler.CheckGradient(target, a[:target.Dim()]))
	}
}

// The margins of the default prior for interactions must not change when another coefficient is given its own prior.
func TestThePriorAloneHasThePrintedMargins(t *testing.T) {
	k := regression.Kind{Family: "poisson", Formula: "y ~ x * b", PriorOnly: true}
	whole, _ := prepared(t, sixRows, k)
	k.Prior = regression.Priors{"x=normal(3,0.5)"}
	m, _ := prepared(t, sixRows, k)
	result := Must(chain.Sample(t.Context(), Must(glm.Unpack(sent(t, m)))(t), chain.Spec{Seed: 1, Warmup: 300}, 4, 2000))(t)
	for j, name := range []string{"x", "b", "x:b"} {
		said := whole.Notes
		if name == "x" {
			said = m.Notes
		}
		var mean, sd float64
		_, after, _ := strings.Cut(fmt.Sprint(said), "; "+name+" ~ ")
		Must(fmt.Sscanf(after, "normal(%g, %g)", &mean, &sd))(t)
		got := convergence.Summarize(result.Draws[j+1])
		Near(t, "the mean of "+name, got.Mean, mean, 4*got.MCSEMean)
		Near(t, "the sd of "+name, got.SD, sd, 4*got.MCSESD)
	}
}

func TestPriorsThatCannotHoldAreRefused(t *testing.T) {
	for _, c := range []struct{ family, formula, prior, says string }{
		{"linear", "y ~ x", "z=normal(0,1)", "the choices are intercept, b, (Intercept), x, sigma"},
		{"linear", "y ~ x", "sigm=normal(0,1)", `did you mean "sigma"?`},
		{"poisson", "y ~ x", "shape=gamma(1,1)", `"shape" matches nothing`},
		{"linear", "y ~ 0 + x", "intercept=flat", `"intercept" matches nothing`},
		{"linear", "y ~ x", "b=exponential(1)", "can be negative"},
		{"negbinomial", "y ~ x", "shape=flat", "improper"},
		{"linear", "y ~ x + I(2 * x)", "b=flat", "improper"},
		{"logistic", "I(x > 3) ~ x", "b=flat; intercept=flat", "separation"},
		{"ordinal", "y ~ I(x == 5)", "flat", "separation"},
	} {
		_, err := prepareContent(t, []byte(sixRows), regression.Kind{Family: c.family, Formula: c.formula, Prior: regression.Priors{c.prior}})
		Fails(t, err, c.says)
	}
	_, err := prepareContent(t, []byte(sixRows), regression.Kind{Family: "linear", Formula: "y ~ x", Prior: regression.Priors{"sigma=flat"}, PriorOnly: true})
	Fails(t, err, "needs a proper prior")

	// One proper prior is enough to tell two collinear columns apart.
	m, _ := prepared(t, sixRows, regression.Kind{Family: "linear", Formula: "y ~ x + I(2 * x)", Prior: regression.Priors{"x=flat"}})
	Says(t, fmt.Sprint(m.Warnings), "only the prior tells")
}

// spreadRows has a line with residuals of sd 1, a response that is mostly 0, and one that x puts in order.
func spreadRows() string {
	random := rand.New(rand.NewPCG(6, 6))
	var csv strings.Builder
	csv.WriteString("y,x,tied,sorted,grade,g\n")
	for i := range 200 {
		x := float64(i) / 100
		y := x + random.NormFloat64()
		fmt.Fprintf(&csv, "%v,%v,%v,%d,%d,%c\n", y, x, max(0, y-2), i/70, random.IntN(3), 'a'+i/190)
	}
	return csv.String()
}

func TestWarningsNameWhatThePriorDoes(t *testing.T) {
	for _, c := range []struct{ family, formula, prior, says string }{
		{"linear", "y ~ x", "sigma=normal(1,0.2)", "[]"},
		{"linear", "y ~ x", "sigma=normal(1,0.01)", "[the prior, more than the data, decides sigma"},
		{"linear", "y ~ x", "sigma=normal(2,0.05)", "disagree about sigma"},
		{"linear", "y ~ x", "sigma=student_t(3,1.35,0.001)", "one mode near the prior and one near the data, which differ in sigma"},
		{"ordinal", "grade ~ x", "1|2=student_t(30,9,1)", "1|2"},
		{"ordinal", "sorted ~ x", "", "predicted perfectly (separation)"},
		{"logistic", "I(tied > 0 | g == 'b') ~ g", "flat; gb=normal(0,1e4)", "predicted perfectly (separation)"},
	} {
		m, _ := prepared(t, spreadRows(), regression.Kind{Family: c.family, Formula: c.formula, Prior: regression.Priors{c.prior}})
		Says(t, fmt.Sprint(m.Warnings), c.says)
	}
}

// The prior's tail costs more than the misfit does, so nearly all the mass is at 3.
func TestChainsStartAtANarrowLawOnSigmaThatHasTheMass(t *testing.T) {
	m, _ := prepared(t, spreadRows(), regression.Kind{Family: "linear", Formula: "y ~ x", Prior: regression.Priors{"sigma=student_t(30,3,0.001)"}})
	Near(t, "sigma", posteriorOf(t, m, "sigma").Mean, 3, 0.001)
}

func TestAFamilysOwnParameterThatHasNoPosteriorIsRefused(t *testing.T) {
	for _, c := range []struct{ csv, family, formula, prior, says string }{
		{spreadRows(), "student", "tied ~ x", "", "fitted exactly that the posterior of sigma is improper"},
		{spreadRows(), "ordinal", "sorted ~ x", "flat", "separation"},
		{"y,x\n0.2,1\n0.5,2\n", "gamma", "y ~ x", "flat", "2 rows are too few for 2 coefficients and shape"},
		{"y,x\n0.2,1\n0.5,2\n", "beta", "y ~ x", "flat", "too few for 2 coefficients and phi"},
	} {
		_, err := prepareContent(t, []byte(c.csv), regression.Kind{Family: c.family, Formula: c.formula, Prior: regression.Priors{c.prior}})
		Fails(t, err, c.says)
	}
}
