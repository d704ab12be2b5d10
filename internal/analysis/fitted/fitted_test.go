package fitted_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/analysis/analysistest"
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A row has a predictor, an offset, a weight, a level of g, and a response for each family.
type row struct {
	x, offset, weight float64
	level             string
	responses         map[string]float64
}

var responseColumns = []string{"real", "positive", "share", "count", "grade", "successes"}

const trials = 5

func simulate(n int) (rows []row, csv string) {
	random := rand.New(rand.NewPCG(1, 1))
	csv = "x,o,w,g,n," + strings.Join(responseColumns, ",") + "\n"
	for i := range n {
		r := row{x: random.NormFloat64(), offset: random.Float64(), weight: float64(1 + i%2), level: fmt.Sprint("g", i%6)}
		latent := r.x*(0.5+0.4*math.Cos(float64(i%6))) + math.Sin(float64(i%6)) + random.NormFloat64()
		share := 1 / (1 + math.Exp(-latent))
		r.responses = map[string]float64{
			"real": latent, "positive": math.Exp(latent), "share": share, "count": math.Floor(math.Exp(latent)),
			"grade": 10 * math.Floor(3*share), "successes": math.Round(trials * share),
		}
		csv += fmt.Sprintf("%v,%v,%v,%s,%d", r.x, r.offset, r.weight, r.level, trials)
		for _, name := range responseColumns {
			csv += fmt.Sprint(",", r.responses[name])
		}
		rows, csv = append(rows, r), csv+"\n"
	}
	return rows, csv
}

// A draw gives the value of a parameter by its name, or 0 if the model has none of that name.
type draw func(name string) float64

func drawAt(all map[string][]float64, s int) draw {
	return func(name string) float64 {
		if all[name] == nil {
			return 0
		}
		return all[name][s]
	}
}

// eta is the linear predictor of x + offset(o) + (x | g), as users read it off the summary's names.
func (d draw) eta(r row) float64 {
	return r.offset + d("(Intercept)") + d("r_g["+r.level+",Intercept]") + (d("x")+d("r_g["+r.level+",x]"))*r.x
}

// gradeProbabilities returns those of the grades 0, 10 and 20 under the probit link.
func (d draw) gradeProbabilities(eta float64) []float64 {
	low, high := distuv.UnitNormal.CDF(d("0|10")-eta), distuv.UnitNormal.CDF(d("10|20")-eta)
	return []float64{low, high - low, 1 - high}
}

func plogis(eta float64) float64 { return 1 / (1 + math.Exp(-eta)) }

// textbook has each family's mean and log density, by gonum's distributions.
var textbook = []struct {
	family, response, column string
	at                       func(d draw, eta, y float64) (mean, logDensity float64)
}{
	{"linear", "real", "real", func(d draw, eta, y float64) (float64, float64) {
		return eta, distuv.Normal{Mu: eta, Sigma: d("sigma")}.LogProb(y)
	}},
	{"student", "real", "real", func(d draw, eta, y float64) (float64, float64) {
		return eta, distuv.StudentsT{Mu: eta, Sigma: d("sigma"), Nu: d("nu")}.LogProb(y)
	}},
	{"poisson", "count", "count", func(_ draw, eta, y float64) (float64, float64) {
		return math.Exp(eta), distuv.Poisson{Lambda: math.Exp(eta)}.LogProb(y)
	}},
	{"negbinomial", "count", "count", func(d draw, eta, y float64) (float64, float64) {
		mean, shape := math.Exp(eta), d("shape")
		logChoose := -math.Log(y+shape) - mathext.Lbeta(shape, y+1)
		return mean, logChoose + shape*math.Log(shape/(shape+mean)) + y*math.Log(mean/(shape+mean))
	}},
	{"gamma", "positive", "positive", func(d draw, eta, y float64) (float64, float64) {
		return math.Exp(eta), distuv.Gamma{Alpha: d("shape"), Beta: d("shape") / math.Exp(eta)}.LogProb(y)
	}},
	{"beta", "share", "share", func(d draw, eta, y float64) (float64, float64) {
		return plogis(eta), distuv.Beta{Alpha: plogis(eta) * d("phi"), Beta: plogis(-eta) * d("phi")}.LogProb(y)
	}},
	{"binomial", "successes | trials(n)", "successes", func(_ draw, eta, y float64) (float64, float64) {
		return plogis(eta), distuv.Binomial{N: trials, P: plogis(eta)}.LogProb(y)
	}},
	{"ordinal(probit)", "grade", "grade", func(d draw, eta, y float64) (float64, float64) {
		p := d.gradeProbabilities(eta)
		return 10*p[1] + 20*p[2], math.Log(p[int(y)/10])
	}},
}

func load(t *testing.T, run *snapshot.Run) *fitted.Model {
	return Must(fitted.Load(run, "be tested"))(t)
}

func predict(t *testing.T, run *snapshot.Run, kind shown.PredictionType, csv string) *shown.Predictions {
	q := fitted.Question{Type: kind}
	if csv != "" {
		q.Data = newData(csv)
	}
	return Must(load(t, run).Predict(t.Context(), run.Source(0), q))(t)
}

func newData(csv string) *fitted.NewData {
	return &fitted.NewData{File: kind.File{Name: "new.csv", Reader: strings.NewReader(csv)}}
}

func TestPredictionsAndLogLikelihoodsAreTheTextbooksInEveryFamily(t *testing.T) {
	const draws = 50
	rows, csv := simulate(48)
	for _, c := range textbook {
		t.Run(c.family, func(t *testing.T) {
			k := regression.Kind{Family: c.family, Formula: c.response + " ~ x + offset(o) + (x | g)", Weights: "w"}
			run := analysistest.Fit(t, k, csv, 1, draws)
			all := analysistest.Draws(t, run)
			links, means := predict(t, run, shown.LinkPrediction, ""), predict(t, run, shown.MeanPrediction, "")
			var logLikelihoods []float64
			pointwise := Must(load(t, run).NewPointwise())(t)
			Check(t, run.Store.Scan(store.ChainID{Run: run.Record.ID}, draws, func(block chain.Draws) error {
				logLikelihoods = pointwise.Append(logLikelihoods, block, 0, draws)
				return nil
			}))
			for i, r := range rows {
				etas, expected := make([]float64, draws), make([]float64, draws)
				for s := range draws {
					d := drawAt(all, s)
					etas[s] = d.eta(r)
					mean, logDensity := c.at(d, etas[s], r.responses[c.column])
					expected[s] = mean
					Near(t, "the log-likelihood", logLikelihoods[i*draws+s], r.weight*logDensity, 1e-8)
				}
				Near(t, "the mean of the link", links.Predictions[i].Mean, stat.Mean(etas, nil), 1e-10)
				Near(t, "the sd of the link", links.Predictions[i].SD, stat.StdDev(etas, nil), 1e-10)
				Near(t, "the expected response", means.Predictions[i].Mean, stat.Mean(expected, nil), 1e-10)
			}
		})
	}
}

func TestSimulatedGradesHaveTheProbabilitiesOfTheirCategories(t *testing.T) {
	const draws = 2000
	_, csv := simulate(48)
	run := analysistest.Fit(t, regression.Kind{Family: "ordinal(probit)", Formula: "grade ~ x"}, csv, 1, draws)
	all, want := analysistest.Draws(t, run), make([]float64, 3)
	for s := range draws {
		d := drawAt(all, s)
		floats.AddScaled(want, 1.0/draws, d.gradeProbabilities(0.5*d("x")))
	}
	got := predict(t, run, shown.ResponsePrediction, "x\n0.5\n").Predictions[0]
	for k, probability := range want {
		Near(t, fmt.Sprint("the probability of category ", k), got.Probabilities[k], probability, 1e-10)
	}
	Near(t, "the mean grade", got.Mean, 10*want[1]+20*want[2], 4*float64(got.SD)/math.Sqrt(draws))
}

// For a new level, η has the variance of Xβ plus the mean of zᵀΣz, where z = (1, x).
func TestANewLevelIsDrawnFromThePopulation(t *testing.T) {
	const draws, x = 4000, 2
	_, csv := simulate(48)
	k := regression.Kind{Family: "linear", Formula: "real ~ x + (x | g)", Prior: regression.Priors{"sd=gamma(20,20)"}}
	run := analysistest.Fit(t, k, csv, 1, draws)
	all := analysistest.Draws(t, run)
	population, variance := make([]float64, draws), 0.0
	for s := range draws {
		d := drawAt(all, s)
		population[s] = d("(Intercept)") + x*d("x")
		ofIntercept, ofSlope := d("sd_g__Intercept"), x*d("sd_g__x")
		variance += (ofIntercept*ofIntercept + 2*d("cor_g__Intercept__x")*ofIntercept*ofSlope + ofSlope*ofSlope) / draws
	}
	sd := math.Sqrt(variance + stat.Variance(population, nil))

	predictions := predict(t, run, shown.LinkPrediction, "x,g\n2,new\n2,other\nNA,new\n2,new\n")
	Says(t, strings.Join(predictions.Notes, "\n"), "did not have 2 of these levels of g", "lack a value, 1 of 4")
	got := predictions.Predictions
	Near(t, "the mean", got[0].Mean, stat.Mean(population, nil), 4*sd/math.Sqrt(draws))
	// The sd of a sample has the standard error sd·√((kurtosis − 1)/4n), and the kurtosis of this mixture is under 5.
	Near(t, "the sd", got[0].SD, sd, 4*sd/math.Sqrt(draws))
	Near(t, "the same level in another row", got[3].SD, float64(got[0].SD), 0)
	Near(t, "the same level in another file", predict(t, run, shown.LinkPrediction, "x,g\n2,new\n").Predictions[0].SD, float64(got[0].SD), 0)
	if got[1].SD == got[0].SD || got[2].Mean.Defined() {
		t.Errorf("another level has %+v, and a row with no x has %+v", got[1], got[2])
	}
}

func TestACurveVariesOneColumnAndHoldsTheOthersAtTheirMedian(t *testing.T) {
	rows, csv := simulate(49)
	run := analysistest.Fit(t, regression.Kind{Family: "linear", Formula: "real ~ x + o + (1 | g)"}, csv, 1, 50)
	all := analysistest.Draws(t, run)
	var offsets []float64
	for _, r := range rows {
		offsets = append(offsets, r.offset)
	}
	slices.Sort(offsets)
	mean := func(name string) float64 { return stat.Mean(all[name], nil) }

	curves := Must(load(t, run).Curves(t.Context(), run.Source(0), 1))(t)
	if len(curves) != 1 || curves[0].Column != "x" || len(curves[0].X) < 20 {
		t.Fatalf("the curves are %+v", curves)
	}
	for i, x := range curves[0].X {
		Near(t, "the curve", curves[0].Lines[0].Predictions[i].Mean, mean("(Intercept)")+mean("x")*x+mean("o")*offsets[24], 1e-10)
	}
}

func TestWhatCannotBePredictedIsRefusedByName(t *testing.T) {
	_, csv := simulate(48)
	run := analysistest.Fit(t, regression.Kind{Family: "linear", Formula: "real ~ x + (1 | g)"}, csv, 1, 10)
	_, err := load(t, run).Predict(t.Context(), run.Source(0), fitted.Question{Type: shown.MeanPrediction, Data: newData("z,g\n1,g1\n")})
	Fails(t, err, "new.csv", "x")

	// This is a run that has not stored the last of its effects.
	run.Record.Parameters = run.Record.Parameters[:len(run.Record.Parameters)-1]
	_, err = load(t, run).Predict(t.Context(), run.Source(0), fitted.Question{Type: shown.MeanPrediction})
	Fails(t, err, "needs r_g[g5,Intercept]", "--omit")
	_, err = load(t, run).NewPointwise()
	Fails(t, err, "needs r_g[g5,Intercept]")

	run.Plan.Model.Kind = "stan"
	_, err = fitted.Load(run, "predict")
	Fails(t, err, "only a regression from a formula can predict")
}
