package glm_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// births are made up, on the scale of birth weights in grams and mothers' weights in pounds.
func births() string {
	random := rand.New(rand.NewPCG(1, 1))
	csv := "grams,pounds\n"
	for range 189 {
		pounds := 130 + 30*random.NormFloat64()
		csv += fmt.Sprintf("%.0f,%.0f\n", 2400+4*pounds+700*random.NormFloat64(), pounds)
	}
	return csv
}

func TestThePriorsHandInTheResultIsNamed(t *testing.T) {
	_, ample := simulate(600)
	temperatures := "y,g\n" + strings.Repeat("36.6,a\n37.0,a\n36.9,b\n37.4,b\n", 10)
	noEvents := "y,g\n" + strings.Repeat("1,a\n0,a\n0,a\n1,b\n0,b\n0,c\n", 30)
	for _, c := range []struct{ data, source, family, prior, says string }{
		{data: births(), source: "grams ~ pounds", family: "linear", prior: "normal(0,250)", says: "disagree about (Intercept) and pounds. The prior is on the intercept"},
		{data: temperatures, source: "y ~ 0 + g", family: "linear", prior: "normal(0,1)", says: "disagree about ga, gb and sigma"},
		{data: temperatures, source: "y ~ g", family: "linear", prior: "normal(0,10)", says: "disagree about (Intercept)."},
		{data: ample, source: "binary ~ 0 + z", family: "logistic", prior: "normal(1,0.2)", says: "disagree about z."},
		{data: ample, source: "count ~ 0 + z", family: "poisson", prior: "student_t(30,0,0.05)", says: "disagree about z."},
		{data: ample, source: "binary ~ I(z / 1000)", family: "logistic", prior: "normal(0,1)", says: "decides I(z/1000)."},
		{data: noEvents, source: "y ~ g", family: "logistic", prior: "default", says: "decides gc."},
		{data: noEvents, source: "y ~ g", family: "poisson", prior: "default", says: "decides gc."},
		{data: "y,x\n1,1\n3,2\n2,4\n", source: "y ~ x", family: "linear", prior: "default", says: "decides sigma."},
	} {
		_, said, err := build(t, c.data, c.source, c.family, c.prior)
		Check(t, err)
		Says(t, said, c.says)
	}
}

func TestPriorsThatSuitTheDataGiveNoWarning(t *testing.T) {
	_, ample := simulate(600)
	for _, c := range []struct{ data, source, family, prior string }{
		{data: births(), source: "grams ~ pounds", family: "linear", prior: "default"},
		{data: births(), source: "grams ~ pounds", family: "linear", prior: "normal(0,5000)"},
		{data: births(), source: "grams ~ 0 + I(pounds - 130)", family: "linear", prior: "default"},
		{data: births(), source: "I(grams * 1000) ~ pounds", family: "poisson", prior: "default"},
		{data: ample, source: "binary ~ 0 + z", family: "logistic", prior: "normal(-0.5,0.15)"},
		{data: ample, source: "binary ~ x + z", family: "logistic", prior: "student_t(4,0,2.5)"},
		{data: "y,g\n" + strings.Repeat("1,a\n0,a\n", 30) + "1,b\n0,b\n0,b\n", source: "y ~ g", family: "logistic", prior: "default"},
	} {
		_, said, err := build(t, c.data, c.source, c.family, c.prior)
		Check(t, err)
		if strings.Contains(said, "the prior") {
			t.Errorf("%s under %s: %s", c.source, c.prior, said)
		}
	}
}

// With σ all but known, one mean has a closed form: prior and data lie z sds apart, and the prior has a share of the precision.
func TestTheThresholdsAreThoseOfTheConjugateNormal(t *testing.T) {
	const rows = 400
	data := "y\n" + strings.Repeat("-1\n1\n", rows/2)
	standardError := 1 / math.Sqrt(rows)
	for _, c := range []struct {
		z, share float64
		says     string
	}{
		{z: 1.8, share: 0.3},
		{z: 2.2, share: 0.3, says: "disagree"},
		{z: 2.5, share: 0.01},
		{z: 3.3, share: 0.01, says: "disagree"},
		{z: 0, share: 0.45},
		{z: 0, share: 0.55, says: "decides"},
	} {
		sd := standardError * math.Sqrt(1/c.share-1)
		_, said, err := build(t, data, "y ~ 1", "linear", fmt.Sprintf("normal(%g,%g)", c.z*math.Hypot(sd, standardError), sd))
		Check(t, err)
		if warned := strings.Contains(said, "the prior"); warned != (c.says != "") || !strings.Contains(said, c.says) {
			t.Errorf("%+v: %s", c, said)
		}
	}
}

// At the prior's mode the intercept is near 0 and the slope makes up for it. That mode has next to no mass.
func TestChainsStartInTheModeThatHasTheMass(t *testing.T) {
	flat, _ := posterior(t, target(t, births(), "I(grams + 3000) ~ pounds", "linear", "flat"))
	newTarget, said, err := build(t, births(), "I(grams + 3000) ~ pounds", "linear", "student_t(3,0,2.5)")
	Check(t, err)
	Says(t, said, "disagree about (Intercept)")
	got, _ := posterior(t, newTarget)
	Near(t, "the slope", got[1].Mean, flat[1].Mean, flat[1].SD/2)
}

// The likelihood at 0 is 4e-7 of its peak, and the prior's density at that peak is about 1e-6.
func TestTwoModesThatBothMatterAreNamed(t *testing.T) {
	_, said, err := build(t, "y\n"+strings.Repeat("1\n", 36)+strings.Repeat("0\n", 4), "y ~ 1", "logistic", "student_t(3,0,0.02)")
	Check(t, err)
	Says(t, said, "one mode near the prior and one near the data, which differ in (Intercept)")
}

func TestSeparationIsCalledThatAndFewRowsAreNot(t *testing.T) {
	separated, overlapping := "y,x\n", "y,x\n"
	for i := range 32 {
		separated += fmt.Sprintf("%d,%d\n", i/16, i)
		overlapping += fmt.Sprintf("%d,%d\n", min(1, (i+i*7%5*3)/22), i)
	}
	_, said, err := build(t, separated, "y ~ x", "logistic", "default")
	Check(t, err)
	Says(t, said, "x. Some responses are predicted perfectly")
	_, said, err = build(t, overlapping, "y ~ x", "logistic", "default")
	if err != nil || strings.Contains(said, "decides") {
		t.Errorf("%s: %v", said, err)
	}
}
