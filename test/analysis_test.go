//go:build unix

package test

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func (l *lab) predict(args string) shown.Predictions {
	l.Helper()
	return parse[shown.Predictions](l, l.run("coordinator predict --json "+args))
}

// writeLine writes line.csv, whose y is linear in x, and whose rows are in five groups.
func (l *lab) writeLine(rows int) (x, y []float64) {
	random, text := rand.New(rand.NewPCG(1, 2)), "y,x,g\n"
	for i := range rows {
		x = append(x, random.NormFloat64())
		y = append(y, 10+2*x[i]+random.NormFloat64())
		text += fmt.Sprintf("%v,%v,g%d\n", y[i], x[i], i%5)
	}
	l.write("line.csv", text)
	return x, y
}

// linePredictive is the distribution of a new response at a point, under a prior that is flat in the coefficients and in σ.
func linePredictive(x, y []float64, at float64) distuv.StudentsT {
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	n, squares := float64(len(x)), 0.0
	for i := range x {
		residual := y[i] - intercept - slope*x[i]
		squares += residual * residual
	}
	mean, variance := stat.MeanVariance(x, nil)
	leverage := 1/n + (at-mean)*(at-mean)/(variance*(n-1))
	return distuv.StudentsT{Mu: intercept + slope*at, Sigma: math.Sqrt(squares / (n - 3) * (1 + leverage)), Nu: n - 3}
}

func TestCrossValidationMatchesTheClosedFormOfALinearModel(t *testing.T) {
	l := newLab(t)
	x, y := l.writeLine(25)
	l.run("coordinator fit --data line.csv --family linear --formula y~x --prior flat --warmup 200 --draws 5000")
	exact := func(row int, leftOut func(other int) bool) float64 {
		var keptX, keptY []float64
		for other := range x {
			if !leftOut(other) {
				keptX, keptY = append(keptX, x[other]), append(keptY, y[other])
			}
		}
		return linePredictive(keptX, keptY, x[row]).LogProb(y[row])
	}
	const tolerance = 0.04 // four Monte Carlo errors of the most outlying row
	for row, got := range parse[shown.LOO](t, l.run("coordinator loo --json")).Pointwise {
		Near(t, "loo of a row", got.ELPD, exact(row, func(other int) bool { return other == row }), tolerance)
	}
	for _, split := range []string{"--folds 4", "--by g"} {
		rows := parse[shown.KFold](t, l.run("coordinator kfold 1 --json "+split)).Pointwise
		if len(rows) != len(x) {
			t.Fatalf("%s: %d rows", split, len(rows))
		}
		for row, got := range rows {
			Near(t, split, got.ELPD, exact(row, func(other int) bool { return rows[other].Fold == got.Fold }), tolerance)
			if split == "--by g" && got.Fold != rows[row%5].Fold {
				t.Errorf("row %d is apart from its group", got.Row)
			}
		}
	}
	Says(t, l.run("coordinator compare 2 3"), "Leaving out more scores lower", "does not show which model predicts best")

	ofFit := l.run("coordinator export 1")
	if l.run("coordinator export") != ofFit || l.run("coordinator export --cell 0") == ofFit {
		t.Error("after kfold, export must give the whole fit's draws unless it is asked for a fold")
	}
}

func TestNewRowsKeepTheirPlacesAndTheFitsLevels(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --chains 2 --warmup 200 --draws 500", clinics()...)
	l.write("new.csv", "clinic;patient;week;arm\nA;P001;1,5;treated\nA;P001;;treated\nZ;new;1,5;treated\nZ;other;1,5;treated\n")
	got := l.predict("--data new.csv --probs 0.5")
	Says(t, strings.Join(got.Notes, "\n"), "1 of 4, have no prediction", "drawn from the population")
	known, lacking, unseen := got.Predictions[0], got.Predictions[1], got.Predictions[2]
	if lacking.Row != 2 || lacking.Mean.Defined() || known.Quantiles[0].Value != known.Q50 {
		t.Errorf("the predictions are %+v", got.Predictions)
	}
	// An unseen group adds the population's variance to that of the coefficients.
	wantVariance := 0.0
	derived := l.report("summary", "--derive", "line=`(Intercept)` + armtreated + 1.5 * (week + `armtreated:week`)", "--derive",
		"spread=sd_clinic__Intercept^2 + sd_patient__Intercept^2 + (1.5 * sd_patient__week)^2 + "+
			"3 * cor_patient__Intercept__week * sd_patient__Intercept * sd_patient__week")
	for _, p := range derived.Cells[0].Parameters {
		switch p.Name {
		case "line":
			Near(t, "an unseen patient's mean", unseen.Mean, float64(p.Mean), 4*float64(unseen.SD)/math.Sqrt(1000))
			wantVariance += float64(p.SD * p.SD)
		case "spread":
			wantVariance += float64(p.Mean)
		}
	}
	Near(t, "an unseen patient's sd", unseen.SD, math.Sqrt(wantVariance), 4*float64(unseen.SD)/math.Sqrt(2*1000))

	lines := Must(csv.NewReader(strings.NewReader(l.run("coordinator predict --data new.csv --format csv"))).ReadAll())(t)
	if len(lines) != 5 || Must(strconv.ParseFloat(lines[1][1], 64))(t) != float64(known.Mean) {
		t.Errorf("the CSV is %q", lines)
	}
	if gaps := l.predict("--data " + l.write("gaps.csv", "clinic,patient,week,arm\nA,P001,,treated\n")).Predictions; len(gaps) != 1 || gaps[0].Mean.Defined() {
		t.Errorf("a lone row with a gap gives %+v", gaps)
	}
	Says(t, l.refuses(2, "coordinator predict --data", l.write("a.csv", "clinic,patient,week,arm\nA,P001,1,sham\n")), `"sham"`, "arm", "a.csv")
	Says(t, l.refuses(2, "coordinator predict --data", l.write("b.csv", "clinic,patient,arm\nA,P001,treated\n")), "week", "b.csv")
	Says(t, l.refuses(2, "coordinator predict --data", l.write("c.csv", "clinic,patient,week,arm\nA,P001,soon,treated\n")), "week", "soon", "line 2")
}

func TestDerivedQuantitiesAreThoseOfTheDraws(t *testing.T) {
	l := newLab(t)
	l.writeLine(25)
	l.run("coordinator fit --data line.csv --family linear --formula y~x --chains 2 --draws 500")
	lines := Must(csv.NewReader(strings.NewReader(l.run("coordinator export"))).ReadAll())(t)
	var ratios []float64
	steep := 0.0
	for _, line := range lines[1:] {
		slope := Must(strconv.ParseFloat(line[slices.Index(lines[0], "x")], 64))(t)
		ratios = append(ratios, math.Exp(slope))
		if slope > 2 {
			steep++
		}
	}
	slices.Sort(ratios)
	all := l.report("summary --probs 0.025 --derive ratio=exp(x) --derive steep=x>2").Cells[0].Parameters
	ratio, share := all[len(all)-2], all[len(all)-1]
	Near(t, "the mean ratio", ratio.Mean, stat.Mean(ratios, nil), 1e-10)
	Near(t, "its 2.5% quantile", ratio.Quantiles[0].Value, 0.025*ratios[24]+0.975*ratios[25], 1e-10)
	Near(t, "its bulk ESS, which ranks keep", ratio.ESSBulk, float64(all[1].ESSBulk), 1e-6)
	Near(t, "the share that is steep", share.Mean, steep/float64(len(ratios)), 1e-12)
	Says(t, l.refuses(2, "coordinator summary --derive a=exp(sigm)"), "sigm", "sigma")
	Says(t, l.refuses(2, "coordinator summary --probs 97.5"), "97.5")
}

func TestCompareRefusesOtherRowsAndResponses(t *testing.T) {
	l := newLab(t)
	l.writeLine(25)
	l.write("fewer.csv", strings.Replace(l.read("line.csv"), "g\n", "g\n9,0,g1\n", 1))
	for _, model := range []string{"line.csv --formula y~x", "line.csv --formula y~1", "line.csv --formula log(y)~x", "fewer.csv --formula y~x"} {
		l.run("coordinator fit --family linear --chains 2 --warmup 100 --draws 500 --data " + model)
	}
	Says(t, l.run("coordinator compare 2 1"), "Run 1 predicts best")
	Says(t, l.refuses(2, "coordinator compare 1 3"), "different responses")
	Says(t, l.refuses(2, "coordinator compare 1 4"), "different rows, 25 and 26")
}

func TestARunOfTheFirstReleaseSaysWhyItCannotPredict(t *testing.T) {
	l := newLab(t)
	l.run("cp " + Root() + "/test/testdata/format-1.db maltgrid.db")
	for _, command := range []string{"predict 1", "loo 1", "kfold 1", "export 1 --log-lik"} {
		Says(t, l.refuses(2, "coordinator "+command), "first release")
	}
}

func TestUsersLabelsStayTextInPredictionsAndReports(t *testing.T) {
	l := newLab(t)
	var rows strings.Builder
	writer, random := csv.NewWriter(&rows), rand.New(rand.NewPCG(3, 4))
	Check(t, writer.Write([]string{"y", "<script>f", "<script>g"}))
	for range 80 {
		Check(t, writer.Write([]string{awkwardNames[random.IntN(3)], awkwardNames[random.IntN(2)], awkwardNames[random.IntN(len(awkwardNames))]}))
	}
	writer.Flush()
	printed := l.run("coordinator fit --family ordinal --chains 2 --warmup 100 --draws 200 --effects --data "+l.write("<script>.csv", rows.String()),
		"--formula", fmt.Sprintf("ordered(y, levels = c(%q, %q, %q)) ~ `<script>f` + (1 | `<script>g`)", awkwardNames[0], awkwardNames[1], awkwardNames[2]))
	printed += l.run("coordinator predict")
	printed += l.run("coordinator loo")
	if strings.Contains(printed, "\x1b") {
		t.Error("an escape reached the terminal")
	}
	page := l.run("coordinator report -o -")
	Says(t, page, "&lt;script&gt;f", "&lt;script&gt;g", "&lt;script&gt;alert(1)", "&lt;script&gt;.csv")
	if strings.Contains(page, "<script") {
		t.Error("a name became a script")
	}
	header := Must(csv.NewReader(strings.NewReader(l.run("coordinator predict --format csv"))).Read())(t)
	Says(t, strings.Join(header, "\n"), "=1+1", "a,b")
	if slices.ContainsFunc(header, func(name string) bool { return strings.HasPrefix(name, "=") }) {
		t.Errorf("the header %q holds a formula", header)
	}
}
