//go:build unix && integration

package test

import (
	"flag"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func (l *lab) askR(arguments ...string) string {
	return l.run("Rscript "+filepath.Join(Root(), "test/testdata/analysis.R"), arguments...)
}

func samePredictions(t *testing.T, what string, got, want []shown.Prediction) {
	t.Helper()
	if len(got) != len(want) || len(got) == 0 {
		t.Fatalf("%s: %d predictions, and R has %d", what, len(got), len(want))
	}
	for i, g := range got {
		w := want[i]
		for _, pair := range [][2]shown.Number{{g.Mean, w.Mean}, {g.SD, w.SD}, {g.Q5, w.Q5}, {g.Q50, w.Q50}, {g.Q95, w.Q95}} {
			Near(t, fmt.Sprint(what, ", row ", g.Row), pair[0], float64(pair[1]), 1e-9*(1+math.Abs(float64(pair[1]))))
		}
	}
}

func sameLOO(t *testing.T, got, want shown.LOO) {
	t.Helper()
	if len(got.Pointwise) != len(want.Pointwise) || len(got.Pointwise) == 0 {
		t.Fatalf("loo has %d rows, and R's %d", len(got.Pointwise), len(want.Pointwise))
	}
	worst := 0.0
	near := func(what string, got, want shown.Number) {
		Near(t, what, got, float64(want), 1e-6)
		worst = max(worst, math.Abs(float64(got-want)))
	}
	near("elpd_loo", got.ELPD, want.ELPD)
	near("its error", got.ELPDSE, want.ELPDSE)
	near("p_loo", got.P, want.P)
	near("its error", got.PSE, want.PSE)
	for i, row := range got.Pointwise {
		near(fmt.Sprint("elpd of row ", row.Row), row.ELPD, want.Pointwise[i].ELPD)
		near(fmt.Sprint("p of row ", row.Row), row.P, want.Pointwise[i].P)
		near(fmt.Sprint("k of row ", row.Row), row.ParetoK, want.Pointwise[i].ParetoK)
		near(fmt.Sprint("r_eff of row ", row.Row), row.Efficiency, want.Pointwise[i].Efficiency)
	}
	t.Logf("the worst gap from R's loo is %.2g", worst)
}

func TestPredictionsAndLOOEqualRsFromTheExportedDraws(t *testing.T) {
	l := newEarlyLab(t)
	l.needs("R with loo and jsonlite", "Rscript -e", "library(loo); library(jsonlite)")
	for i, c := range parse[[]struct{ Family, Link, Formula string }](t, l.askR("data")) {
		t.Run(c.Family+" "+c.Formula, func(t *testing.T) {
			const draws = 3 * 667 // no multiple of a vector's length
			l.report("fit --data fit.csv --chains 3 --draws 667", "--family", c.Family, "--link", c.Link, "--formula", c.Formula)
			l.run("coordinator export --log-lik -o draws.csv")
			want := parse[struct {
				Own, Mean, Link, Response []shown.Prediction
				LOO                       shown.LOO
				ExportGap                 float64
			}](t, l.askR("case", strconv.Itoa(i+1), "draws.csv"))

			samePredictions(t, "the fitted rows", l.predict("").Predictions, want.Own)
			samePredictions(t, "the mean", l.predict("--data new.csv").Predictions, want.Mean)
			samePredictions(t, "the link", l.predict("--data new.csv --type link").Predictions, want.Link)
			sameLOO(t, parse[shown.LOO](t, l.run("coordinator loo --json")), want.LOO)
			Near(t, "the exported log-likelihood's gap from R's", want.ExportGap, 0, 1e-9)

			// Responses are random. Their sds are judged together, as a skewed one alone is noisy.
			responses, ratios := l.predict("--data new.csv --type response").Predictions, 0.0
			for row, w := range want.Response {
				ratios += float64(responses[row].SD / w.SD)
				Near(t, "a response's mean", responses[row].Mean, float64(w.Mean), 4.5*float64(responses[row].SD)/math.Sqrt(draws))
			}
			if want.Response[0].SD.Defined() {
				Near(t, "the responses' sd over R's", ratios/float64(len(responses)), 1, 0.04)
			}
		})
	}
}

func TestLOOOfAStoredLogLikEqualsRs(t *testing.T) {
	l := newLab(t)
	l.needs("R with loo and jsonlite", "Rscript -e", "library(loo); library(jsonlite)")
	l.write("names.json", `{"Labels": ["mu", "log_lik[1]", "log_lik[2]", "log_lik[3]", "log_lik_total"]}`)
	// The second run's chains are so slow that the tail is as long as it may be.
	for _, settings := range []string{"--draws 1234", "--draws 301 --sampler mala --step-size 0.1"} {
		l.run("PACE=0s coordinator fit --target paced --dim 5 --data names.json " + settings)
		l.run("coordinator export -o draws.csv")
		sameLOO(t, parse[shown.LOO](t, l.run("coordinator loo --json")), parse[shown.LOO](t, l.askR("stored", "draws.csv")))
	}
}

func TestQuinesPoissonFitIsWarnedOfAndLosesToTheNegativeBinomial(t *testing.T) {
	l := newLab(t)
	flags := []string{"--data", l.dataFromR("MASS", "quine"), "--formula", "Days ~ Eth + Sex + Age + Lrn"}
	Says(t, strings.Join(l.report("fit --family poisson", flags...).Warnings, "\n"), "dispersion", "cover only", "--family negbinomial")
	if warnings := l.report("fit --family negbinomial", flags...).Warnings; len(warnings) > 0 {
		t.Errorf("the negative binomial fit is warned: %q", warnings)
	}
	Says(t, l.run("coordinator compare 1 2"), "Run 2 predicts best", "Use kfold 1")
}

var checkedSets = flag.Int("checks.sets", 100, "how many data sets TestFewRightModelsAreWarned simulates")

func TestFewRightModelsAreWarned(t *testing.T) {
	l := newLab(t)
	l.needs("R", "Rscript -e", "1")
	models := []struct{ family, response string }{
		{"linear", "y"}, {"student", "heavy"}, {"logistic", "cbind(hits, 6 - hits)"}, {"poisson", "events"},
		{"negbinomial", "count"}, {"gamma", "size"}, {"beta", "share"}, {"ordinal", "grade"},
	}
	l.askR("right", strconv.Itoa(*checkedSets))
	warned := 0
	for set := range *checkedSets {
		m := models[set%len(models)]
		fit := fmt.Sprintf("fit --chains 2 --warmup 100 --draws 100 --data %d.csv --family %s", set+1, m.family)
		checks := l.report(fit, "--formula", m.response+" ~ x + z").Checks
		if len(checks) == 0 {
			t.Fatalf("%s was not checked", fit)
		}
		if slices.ContainsFunc(checks, func(c shown.Check) bool { return !c.Passed }) {
			warned++
		}
	}
	t.Logf("%d of %d are warned", warned, *checkedSets)
	const mostWarnedShare = 0.05
	if float64(warned) > mostWarnedShare*float64(*checkedSets) {
		t.Error("that is too many")
	}
}

func TestKillsChangeNoByteOfACrossValidation(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	const fit, kfold = "coordinator fit --chains 2 --thin 20 --warmup 50 --draws 500", "coordinator kfold --by clinic --folds 3 --json"
	l.run(fit+" --store calm.db", clinics()...)
	calm := l.run(kfold + " --store calm.db")

	l.run(fit, clinics()...)
	doomed := l.start("worker --slots 1" + b.flags())
	coordinator := l.start(kfold + " --workers 0" + b.flags())
	l.awaitStatus("some of the folds", "", func(r *shown.Run) bool { return r.ID == "2" && r.Progress > 0.1 })
	doomed.signal(syscall.SIGKILL)
	coordinator.kill()
	Says(t, l.refuses(2, "coordinator compare 1 2"), "has not finished its folds")
	l.start("worker --slots 2" + b.flags())
	l.same(l.run("coordinator resume --json --workers 0"+b.flags()), calm)
	l.same(l.draws("2"), l.draws("2 --store calm.db"))
}
