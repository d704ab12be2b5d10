package crossval_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/analysis/analysistest"
	"github.com/maltgrid/maltgrid/internal/analysis/crossval"
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

const numRows, numGroups = 40, 8

// simulate returns responses that depend on x, and their file. Row i is in the group i mod numGroups.
func simulate() (ys []float64, csv string) {
	random := rand.New(rand.NewPCG(1, 1))
	csv = "y,x,g\n"
	for i := range numRows {
		x := random.NormFloat64()
		y := 2*x + random.NormFloat64()
		ys, csv = append(ys, y), csv+fmt.Sprintf("%v,%v,g%d\n", y, x, i%numGroups)
	}
	return ys, csv
}

func fit(t *testing.T, csv, formula string) crossval.Subject {
	run := analysistest.Fit(t, regression.Kind{Family: "linear", Formula: formula, Prior: regression.Priors{"flat"}}, csv, 2, 2000)
	return crossval.Subject{Run: run, Model: Must(fitted.Load(run, "be tested"))(t), Source: run.Source(0)}
}

// logPredictive returns the log density of y under the model y ~ 1, fitted to the training rows with a flat prior on the
// mean and on σ. The predictive distribution is Student's, with n − 2 degrees of freedom.
func logPredictive(y float64, training []float64) float64 {
	n := float64(len(training))
	squares := n * stat.PopVariance(training, nil)
	return distuv.StudentsT{Mu: stat.Mean(training, nil), Sigma: math.Sqrt(squares / (n - 2) * (1 + 1/n)), Nu: n - 2}.LogProb(y)
}

// A row's likelihood varies over the draws by about |its residual|/√n and more in the tails, which is up to 0.7 of its
// mean here. With an ESS over 2,000, four Monte Carlo errors of its log mean are under this.
const rowTolerance = 0.06

func TestLOOMatchesTheClosedForm(t *testing.T) {
	ys, csv := simulate()
	got := Must(crossval.LOO(t.Context(), fit(t, csv, "y ~ 1")))(t)
	var pointwise []float64
	for i, y := range ys {
		others := slices.Delete(slices.Clone(ys), i, i+1)
		Near(t, fmt.Sprint("the elpd of row ", i+1), got.Pointwise[i].ELPD, logPredictive(y, others), rowTolerance)
		pointwise = append(pointwise, float64(got.Pointwise[i].ELPD))
	}
	Near(t, "elpd", got.ELPD, floats.Sum(pointwise), 1e-10)
	Near(t, "its standard error", got.ELPDSE, math.Sqrt(numRows)*stat.StdDev(pointwise, nil), 1e-10)
	if len(got.Warnings) > 0 {
		t.Errorf("the warnings are %q", got.Warnings)
	}
}

func TestKFoldLeavesOutWholeGroupsAndMatchesTheClosedForm(t *testing.T) {
	const folds = 4
	ys, csv := simulate()
	whole := fit(t, csv, "y ~ 1")
	file := &fitted.NewData{File: kind.File{Name: "data.csv", Reader: strings.NewReader(csv)}}
	prepared := Must(crossval.PrepareFolds(t.Context(), whole.Run, crossval.Split{Folds: folds, By: "g", Data: file}, 100))(t)
	plan := *whole.Run.Plan
	plan.Folds = &stored.Folds{Of: whole.Run.Record.ID, By: "g"}
	plan.Cells = make([]stored.Cell, folds)
	refits := analysistest.Sample(t, plan, prepared.Model)
	got, _, err := crossval.KFold(t.Context(), Must(fitted.Load(refits, "be tested"))(t), &shown.Run{Status: shown.Status{State: shown.Done}})
	Check(t, err)

	for i, row := range got.Pointwise {
		if first := got.Pointwise[i%numGroups]; row.Fold != first.Fold {
			t.Errorf("rows %d and %d are in one group, and in the folds %d and %d", first.Row, row.Row, first.Fold, row.Fold)
		}
		var training []float64
		for j, other := range got.Pointwise {
			if other.Fold != row.Fold {
				training = append(training, ys[j])
			}
		}
		Near(t, "the rows outside a fold", float64(len(training)), numRows-numRows/folds, 0)
		Near(t, fmt.Sprint("the elpd of row ", i+1), row.ELPD, logPredictive(ys[i], training), rowTolerance)
	}
	Near(t, "the number of rows", float64(len(got.Pointwise)), numRows, 0)
}

func TestASplitThatCannotBeMadeIsRefused(t *testing.T) {
	_, csv := simulate()
	run := fit(t, csv, "y ~ x").Run
	other := &fitted.NewData{File: kind.File{Name: "other.csv", Reader: strings.NewReader("y,x,g\n1,2,a\n")}}
	for says, split := range map[string]crossval.Split{
		"must be from 2":                   {Folds: 1},
		"more than the limit of 10 chains": {Folds: 6},
		"give its file again with --data":  {Folds: 2, By: "g"},
		"the file that was fitted had 40":  {Folds: 2, By: "g", Data: other},
	} {
		_, err := crossval.PrepareFolds(t.Context(), run, split, 10)
		Fails(t, err, says)
	}
}

func TestCompareTakesTheStandardErrorOfThePairedDifferences(t *testing.T) {
	_, csv := simulate()
	estimate := func(id, formula string) (crossval.Estimate, *shown.LOO) {
		subject := fit(t, csv, formula)
		loo := Must(crossval.LOO(t.Context(), subject))(t)
		loo.ID = id
		return Must(crossval.FromLOO(subject, loo))(t), loo
	}
	worse, worseLOO := estimate("1", "y ~ 1")
	better, betterLOO := estimate("2", "y ~ x")
	var differences []float64
	for i, row := range worseLOO.Pointwise {
		differences = append(differences, float64(row.ELPD-betterLOO.Pointwise[i].ELPD))
	}
	got := Must(crossval.Compare([]crossval.Estimate{worse, better}))(t)
	Says(t, got.Verdict, "Run 2 predicts best")
	Near(t, "the difference", got.Models[1].Difference, floats.Sum(differences), 1e-10)
	Near(t, "its standard error", got.Models[1].DifferenceSE, math.Sqrt(numRows)*stat.StdDev(differences, nil), 1e-10)

	rescaled, _ := estimate("3", "y ~ I(2 * x)")
	Says(t, Must(crossval.Compare([]crossval.Estimate{better, rescaled}))(t).Verdict, "about equally well")
	ofAnotherResponse, _ := estimate("4", "I(2 * y) ~ x")
	_, err := crossval.Compare([]crossval.Estimate{better, ofAnotherResponse})
	Fails(t, err, "different responses")
}
