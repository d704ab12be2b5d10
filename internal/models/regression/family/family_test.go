package family_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// everyFamily returns each under each of its links, so that a new one is tested by being registered.
func everyFamily(t *testing.T) (all []*family.Family) {
	for _, name := range family.Names() {
		f := Must(family.Named(name))(t)
		for _, link := range f.Links() {
			linked := Must(f.WithLink(link))(t)
			if f == &family.Ordinal {
				linked = linked.WithCategories([]string{"a", "b", "c", "d"})
			}
			all = append(all, linked)
		}
	}
	return all
}

func atEachPoint(t *testing.T, check func(t *testing.T, f *family.Family, eta float64, aux []float64, random *rand.Rand)) {
	for _, f := range everyFamily(t) {
		for _, eta := range []float64{-1.5, 0.2, 1} {
			t.Run(fmt.Sprint(f.FullName(), " at ", eta), func(t *testing.T) {
				aux := make([]float64, len(f.Auxiliary))
				for k := range aux {
					aux[k] = 1.7 + 3*float64(k)
				}
				switch {
				case f.Categories() != nil:
					aux = []float64{0.1, 0.15} // so that every category is drawn
				case f.Name == "beta":
					aux[0] = 17 // so that no draw rounds to 0 or 1
				}
				check(t, f, eta, aux, rand.New(rand.NewPCG(1, 2)))
			})
		}
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	const step, tolerance = 1e-5, 1e-6
	atEachPoint(t, func(t *testing.T, f *family.Family, eta float64, aux []float64, random *rand.Rand) {
		for range 5 {
			y := f.Draw(eta, aux, random)
			auxGrad := slices.Repeat([]float64{1}, len(aux))
			slope, _ := f.Gradient(y, eta, aux, auxGrad)
			Near(t, "the slope", slope, (f.Potential(y, eta+step, aux)-f.Potential(y, eta-step, aux))/(2*step), tolerance)
			for k, parameter := range f.Auxiliary {
				above, below := slices.Clone(aux), slices.Clone(aux)
				above[k] += step
				below[k] -= step
				want := 1 + (f.Potential(y, eta, above)-f.Potential(y, eta, below))/(2*step)
				Near(t, "1 plus the derivative by "+parameter.Name, auxGrad[k], want, tolerance)
			}
		}
	})
}

// The predictors reach far into both tails, where a careless formula gives NaN or loses its digits.
func TestBlocksEqualTheirRows(t *testing.T) {
	atEachPoint(t, func(t *testing.T, f *family.Family, centre float64, aux []float64, random *rand.Rand) {
		rows := vec.Padded(1)
		for _, reach := range []float64{1, 6, 30} {
			if f.Name == "beta" && f.Link != "logit" && reach > 6 {
				continue // There the mean is 0 or 1 to a float64.
			}
			y := f.Draw(centre, aux, random)
			block := &family.Block{Y: slices.Repeat([]float64{y}, rows), Weights: make([]float64, rows)}
			eta := make([]float64, rows)
			for i := range eta {
				eta[i] = reach * (2*random.Float64() - 1)
				block.Weights[i] = float64(i % 3)
				block.Total += block.Weights[i]
			}
			blockwise, c := f.Blockwise([]*family.Block{block}), new(vec.Calculator)
			c.Begin(rows)
			gotAux, wantAux := make([]float64, len(aux)), make([]float64, len(aux))
			got := blockwise.Potential(c, block, eta, aux) + blockwise.Rest(aux, gotAux)
			slopes := blockwise.Slopes(c, block, eta, aux, gotAux)

			same := func(what string, got, want float64) { Near(t, what, got, want, 1e-11*(1+math.Abs(want))) }
			want := 0.0
			for i, weight := range block.Weights {
				rowAux := make([]float64, len(aux))
				slope, _ := f.Gradient(y, eta[i], aux, rowAux)
				same(fmt.Sprint("the slope at ", eta[i]), slopes[i], weight*slope)
				vec.Axpy(wantAux, weight, rowAux)
				want += weight * f.Potential(y, eta[i], aux)
			}
			same("the potential", got, want)
			for k := range aux {
				same("the derivative by an auxiliary parameter", gotAux[k], wantAux[k])
			}
		}
	})
}

// If the draws follow the density, every derivative has mean 0, and the slope's square has the information as its mean.
func TestDrawsFollowTheDensity(t *testing.T) {
	const n = 20_000
	atEachPoint(t, func(t *testing.T, f *family.Family, eta float64, aux []float64, random *rand.Rand) {
		centred := make([][]float64, 2+len(aux))
		for range n {
			auxGrad := make([]float64, len(aux))
			slope, information := f.Gradient(f.Draw(eta, aux, random), eta, aux, auxGrad)
			for k, value := range append([]float64{slope, slope*slope - information}, auxGrad...) {
				centred[k] = append(centred[k], value)
			}
		}
		for k, values := range centred {
			mean, sd := stat.MeanStdDev(values, nil)
			Near(t, fmt.Sprint("the mean of statistic ", k), mean, 0, 4*sd/math.Sqrt(n))
		}
	})
}

func TestLogDensitiesAreGonums(t *testing.T) {
	const eta, tolerance = 0.7, 1e-12
	logDensity := func(f *family.Family, y float64, aux []float64) float64 {
		return f.LogConstant(y) - f.Potential(y, eta, aux)
	}
	Near(t, "logistic", logDensity(&family.Logistic, 0, nil), distuv.Bernoulli{P: 1 / (1 + math.Exp(-eta))}.LogProb(0), tolerance)
	Near(t, "poisson", logDensity(&family.Poisson, 4, nil), distuv.Poisson{Lambda: math.Exp(eta)}.LogProb(4), tolerance)
	Near(t, "linear", logDensity(&family.Linear, -1, []float64{3}), distuv.Normal{Mu: eta, Sigma: 3}.LogProb(-1), tolerance)
	mean := math.Exp(eta)
	Near(t, "student", logDensity(&family.Student, -1, []float64{3, 40}), distuv.StudentsT{Mu: eta, Sigma: 3, Nu: 40}.LogProb(-1), tolerance)
	Near(t, "gamma", logDensity(&family.Gamma, 4, []float64{3}), distuv.Gamma{Alpha: 3, Beta: 3 / mean}.LogProb(4), tolerance)
	share := mean / (1 + mean)
	Near(t, "beta", logDensity(&family.Beta, 0.2, []float64{3}), distuv.Beta{Alpha: 3 * share, Beta: 3 * (1 - share)}.LogProb(0.2), tolerance)
	for _, shape := range []float64{3, 30} {
		want := math.Log(shape*(shape+1)/2) + shape*math.Log(shape/(shape+mean)) + 2*math.Log(mean/(shape+mean))
		Near(t, "negbinomial", logDensity(&family.NegativeBinomial, 2, []float64{shape}), want, tolerance)
	}
	Near(t, "negbinomial of a vast shape", logDensity(&family.NegativeBinomial, 4, []float64{1e14}), logDensity(&family.Poisson, 4, nil), tolerance)

	for link, cdf := range map[string]func(float64) float64{
		"logit":   distuv.Logistic{S: 1}.CDF,
		"probit":  distuv.UnitNormal.CDF,
		"cloglog": func(z float64) float64 { return 1 - math.Exp(-math.Exp(z)) },
	} {
		Near(t, link, logDensity(Must(family.Logistic.WithLink(link))(t), 1, nil), math.Log(cdf(eta)), tolerance)
		ordinal := Must(family.Ordinal.WithLink(link))(t).WithCategories([]string{"a", "b", "c", "d"})
		below := []float64{0, cdf(-eta), cdf(0.5 - eta), cdf(1.5 - eta), 1}
		for k := range 4 {
			Near(t, "ordinal "+link, logDensity(ordinal, float64(k), []float64{0.5, 1}), math.Log(below[k+1]-below[k]), tolerance)
		}
	}
}

func TestTheNegativeBinomialKeepsItsDigitsAsItNearsPoissons(t *testing.T) {
	rows := vec.Padded(1)
	for _, y := range []float64{3, 5000} {
		block := &family.Block{Y: slices.Repeat([]float64{y}, rows), Weights: slices.Repeat([]float64{1}, rows)}
		eta := slices.Repeat([]float64{math.Log(y)}, rows)
		blockwise, c := family.NegativeBinomial.Blockwise([]*family.Block{block}), new(vec.Calculator)
		for _, shape := range []float64{2e4, 1e9, 1e20} {
			aux := []float64{shape}
			c.Begin(rows)
			got := blockwise.Potential(c, block, eta, aux) + blockwise.Rest(aux, make([]float64, 1))
			Near(t, fmt.Sprint("the potential at ", shape), got/float64(rows), family.NegativeBinomial.Potential(y, eta[0], aux), 1e-9)
		}
	}
}

func TestFamiliesAreFoundByAnyName(t *testing.T) {
	for name, want := range map[string]*family.Family{"Gaussian": &family.Linear, "bernoulli": &family.Logistic, "poisson": &family.Poisson} {
		if got := Must(family.Named(" " + name))(t); got != want {
			t.Errorf("%q is %s", name, got.Name)
		}
	}
	_, err := family.Named("poison")
	Fails(t, err, `did you mean "poisson"`)

	for spelling, want := range map[string]string{
		`binomial(link = "probit")`: "logistic(probit)", `bernoulli("cloglog")`: "logistic(cloglog)", "binomial()": "logistic",
		`Gamma(link="log")`: "gamma", "cumulative(probit)": "ordinal(probit)", "negativebinomial": "negbinomial", "t": "student", "Beta": "beta",
	} {
		if got := Must(family.Named(spelling))(t).FullName(); got != want {
			t.Errorf("%s is %s", spelling, got)
		}
	}
	_, err = family.Named(`Gamma(link = "inverse")`)
	Fails(t, err, `no link "inverse"`, "it takes log")
	_, err = Must(family.Named("beta(probit)"))(t).WithLink("cloglog")
	Fails(t, err, "give one")
}

func TestDrawwisePotentialsAndMomentsAreThoseOfOneRow(t *testing.T) {
	atEachPoint(t, func(t *testing.T, f *family.Family, centre float64, aux []float64, random *rand.Rand) {
		draws := vec.Padded(1)
		eta, auxDraws := make([]float64, draws), make([][]float64, len(aux))
		for s := range eta {
			eta[s] = centre + random.NormFloat64()
			for k, value := range aux {
				auxDraws[k] = append(auxDraws[k], value*math.Exp(random.NormFloat64()))
			}
		}
		var c vec.Calculator
		for range 10 {
			y := f.Draw(centre, aux, random)
			c.Begin(draws)
			for s, got := range f.Drawwise(auxDraws)(&c, y, eta) {
				var ofDraw []float64
				for _, values := range auxDraws {
					ofDraw = append(ofDraw, values[s])
				}
				Near(t, "the potential", got, f.Potential(y, eta[s], ofDraw), 1e-10*(1+math.Abs(got)))
			}
		}

		const count = 20_000
		responses, squares := make([]float64, count), make([]float64, count)
		mean, variance := f.Moments(centre, aux)
		for i := range responses {
			responses[i] = f.Draw(centre, aux, random)
			squares[i] = (responses[i] - mean) * (responses[i] - mean)
		}
		Near(t, "the mean", stat.Mean(responses, nil), mean, 4*math.Sqrt(variance/count))
		Near(t, "the variance", stat.Mean(squares, nil), variance, 4*stat.StdDev(squares, nil)/math.Sqrt(count))
		// The categories a to d count from 1, and Moments counts them from 0.
		var sameAux [][]float64
		for _, value := range aux {
			sameAux = append(sameAux, slices.Repeat([]float64{value}, draws))
		}
		means := make([]float64, draws)
		f.NewMeans(sameAux, draws).Set(means, slices.Repeat([]float64{centre}, draws))
		Near(t, "the expected score", means[0], mean+f.Scoring().Score(0), 1e-12)
	})
}
