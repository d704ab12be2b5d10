//go:build unix && integration

package test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// These tests are of synthetic files on which a plausible method gives a wrong answer. The right ones are from R, or from exact integration.

// fitAnswer fits a file of testdata/answers. The flags begin with the family.
func (l *lab) fitAnswer(file, flags, formula string) *shown.Run {
	l.Helper()
	return l.report("fit --family "+flags, "--data", filepath.Join(Root(), "test/testdata/answers", file+".csv"), "--formula", formula)
}

func (l *lab) kfold(fit *shown.Run, flags string) shown.KFold {
	l.Helper()
	return parse[shown.KFold](l, l.run("coordinator kfold --json "+fit.ID+" "+flags))
}

func (l *lab) comparison(a, b string) shown.Comparison {
	l.Helper()
	return parse[shown.Comparison](l, l.run("coordinator compare --json "+a+" "+b))
}

// meanAndSD returns the posterior mean and sd of a parameter.
func (l *lab) meanAndSD(run *shown.Run, name string) (mean, sd float64) {
	l.Helper()
	for _, p := range l.report("summary " + run.ID).Cells[0].Parameters {
		if p.Name == name {
			return float64(p.Mean), float64(p.SD)
		}
	}
	l.Fatalf("run %s has no parameter %s", run.ID, name)
	return 0, 0
}

// An elpd and its standard error vary by about 1 with the draws, so the tolerances here are from 1 to 3.
func TestCrossValidationLeavesOutTheUnitThatIsMeant(t *testing.T) {
	l := newLab(t)
	compare := func(file, flags, a, b, split string) (first shown.KFold, both shown.Comparison) {
		first = l.kfold(l.fitAnswer(file, flags, a), split)
		return first, l.comparison(first.ID, l.kfold(l.fitAnswer(file, flags, b), split).ID)
	}
	_, got := compare("by-group", "linear", "y ~ w + (1|g)", "y ~ 1 + (1|g)", "--by g --folds 6")
	Says(t, got.Verdict, "about equally well")
	Near(t, "the standard error over groups", got.Models[1].DifferenceSE, 45.4, 3)

	first, got := compare("freq-table", "logistic --weights n", "y ~ g", "y ~ 1", "")
	Says(t, got.Verdict, "Run "+first.ID+" predicts best")
	Near(t, "the difference with the rows repeated", got.Models[1].Difference, -56, 1)

	first, got = compare("precise", "linear", "y ~ x + (1|g)", "y ~ x", "--by g --folds 5")
	Says(t, got.Verdict, "about equally well")
	Near(t, "the elpd of precise groups", first.ELPD, -443.1, 2)

	Near(t, "the elpd of large counts", l.kfold(l.fitAnswer("big-olre", "poisson", "y ~ x + (1|id)"), "--folds 5").ELPD, -1255.8, 2)

	got = l.comparison(l.fitAnswer("rare-counts", "poisson", "y ~ x").ID, l.fitAnswer("rare-counts", "linear", "y ~ x").ID)
	Says(t, got.Verdict, "a probability against a density")
}

func TestWeightsAreCrossValidatedAsRepeatedRows(t *testing.T) {
	l := newLab(t)
	l.run("cp " + Root() + "/test/testdata/answers/freq-table.csv .")
	repeated := "g,y\n"
	for _, line := range strings.Fields(l.read("freq-table.csv"))[1:] {
		comma := strings.LastIndex(line, ",")
		repeated += strings.Repeat(line[:comma]+"\n", Must(strconv.Atoi(line[comma+1:]))(t))
	}
	l.write("repeated.csv", repeated)
	want := l.kfold(l.report("fit --family logistic --data repeated.csv --formula y~g"), "")
	got := l.kfold(l.fitAnswer("freq-table", "logistic --weights n", "y ~ g"), "")
	t.Logf("with weights %.2f ± %.2f, and repeated %.2f ± %.2f", got.ELPD, got.ELPDSE, want.ELPD, want.ELPDSE)
	// The two may put an observation in different folds, which moves the elpd by about 1.
	Near(t, "the elpd", got.ELPD, float64(want.ELPD), 2)
	Near(t, "its standard error", got.ELPDSE, float64(want.ELPDSE), 0.02*float64(want.ELPDSE))
}

func TestARangeIsWrittenWithAnAmpersand(t *testing.T) {
	l := newLab(t)
	mean, _ := l.meanAndSD(l.fitAnswer("chained", "linear", "y ~ I(0.2 < u & u < 0.4)"), "I(0.2 < u & u < 0.4)TRUE")
	Near(t, "the coefficient of the range", mean, 1.64, 0.02)
	summary := "summary " + l.fitAnswer("positive", "linear", "log(y) ~ x").ID
	Says(t, l.refuses(2, "coordinator "+summary, "--derive", "p=0.4 < x < 0.6"), "0.4 < x & x < 0.6")
	parameters := l.report(summary, "--derive", "p=0.4 < x & x < 0.6").Cells[0].Parameters
	Near(t, "the probability of the range", parameters[len(parameters)-1].Mean, 0.998, 0.003)
}

func TestGroupsDoNotAbsorbAMeanThatIsFarFromZero(t *testing.T) {
	l := newLab(t)
	mean, sd := l.meanAndSD(l.fitAnswer("big-counts", "poisson", "y ~ 1 + (1|g)"), "(Intercept)")
	Near(t, "the intercept of large counts, against glmer's", mean, 14.09, min(sd/2, 0.1))
	mean, sd = l.meanAndSD(l.fitAnswer("rare-binomial", "logistic", "cbind(cases, pop - cases) ~ 1 + (1|region)"), "(Intercept)")
	Near(t, "the intercept of rare events, against glmer's", mean, -13.09, min(sd/2, 0.1))
}

func TestAModelThatIsNotWhatWasMeantIsWarned(t *testing.T) {
	l := newLab(t)
	for _, c := range []struct{ file, flags, formula, says string }{
		{"prepost", "linear", "y ~ t + (t|id)", "cannot be told from the residuals"},
		{"words", "linear", "rt ~ cat + (cat|word) + (cat|subj)", "cannot identify sd_word"},
		{"words", "linear", "rt ~ cat + (1|subj) + (0+cat|subj)", "cannot identify sd_subj"},
		{"cell-means", "linear --weights n", "y ~ x + (1|g)", "precisions"},
	} {
		Says(t, fmt.Sprint(l.fitAnswer(c.file, c.flags+" --draws 100", c.formula).Warnings), c.says)
	}
	rail := l.report("fit --family linear --prior sd=normal(0,1)", "--data", l.dataFromR("nlme", "Rail"), "--formula", "travel ~ 1 + (1|Rail)")
	Says(t, fmt.Sprint(rail.Warnings), "the prior and the data disagree about sd_Rail")
	Says(t, fmt.Sprint(l.predict(l.fitAnswer("positive", "linear", "log(y) ~ x").ID).Notes), "The response is log(y)")
}

func TestAProportionTakesItsWeightsAsTrials(t *testing.T) {
	l := newLab(t)
	counts := "x,hits,n\n"
	l.run("cp " + Root() + "/test/testdata/answers/proportions.csv .")
	for _, line := range strings.Fields(l.read("proportions.csv"))[1:] {
		var x, p, n float64
		Must(fmt.Sscanf(line, "%g,%g,%g", &x, &p, &n))(t)
		counts += fmt.Sprintf("%g,%.0f,%g\n", x, p*n, n)
	}
	l.write("counts.csv", counts)
	want, sd := l.meanAndSD(l.report("fit --family logistic --data counts.csv --formula cbind(hits,n-hits)~x"), "x")
	got, _ := l.meanAndSD(l.fitAnswer("proportions", "logistic --weights n", "p ~ x"), "x")
	// Two means of an ESS over 2,000 differ by under 4·√(2/2000) sds.
	Near(t, "the slope", got, want, 0.13*sd)
}

func TestTheChecksNameTheTermThatMisfits(t *testing.T) {
	l := newLab(t)
	for _, c := range []struct{ file, family, formula, check, term string }{
		{"fan", "linear", "y ~ x", "unequal spread", "x"},
		{"quadratic", "linear", "y ~ x + z", "nonlinearity", "z"},
		{"slopes", "linear", "y ~ x + (1|g)", "varying slope", "x by g"},
		{"nonproportional", "ordinal", "y ~ a", "non-proportional odds", "a"},
	} {
		checks := l.fitAnswer(c.file, c.family, c.formula).Checks
		if !slices.ContainsFunc(checks, func(k shown.Check) bool { return k.Name == c.check && k.Term == c.term && !k.Passed }) {
			t.Errorf("%s does not fail %s along %s: %v", c.file, c.check, c.term, checks)
		}
	}
}
