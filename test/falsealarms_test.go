//go:build unix && integration

package test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// A simulatedFamily draws a response from its linear predictor. farMean is an intercept far from the link's zero.
type simulatedFamily struct {
	name, response string
	farMean        float64
	draw           func(eta float64, r *rand.Rand) float64
}

func logistic(eta float64) float64 { return 1 / (1 + math.Exp(-eta)) }

func gammaWithMean(mean, shape float64, r *rand.Rand) float64 {
	return distuv.Gamma{Alpha: shape, Beta: shape / mean, Src: r}.Rand()
}

var simulatedFamilies = []simulatedFamily{
	{"linear", "y", 1000, func(eta float64, r *rand.Rand) float64 { return eta + r.NormFloat64() }},
	{"student", "y", 1000, func(eta float64, r *rand.Rand) float64 {
		return distuv.StudentsT{Mu: eta, Sigma: 1, Nu: 5, Src: r}.Rand()
	}},
	{"logistic", "cbind(y,1000-y)", -6, func(eta float64, r *rand.Rand) float64 {
		return distuv.Binomial{N: 1000, P: logistic(eta), Src: r}.Rand()
	}},
	{"poisson", "y", 10, func(eta float64, r *rand.Rand) float64 { return distuv.Poisson{Lambda: math.Exp(eta), Src: r}.Rand() }},
	{"negbinomial", "y", 10, func(eta float64, r *rand.Rand) float64 {
		return distuv.Poisson{Lambda: gammaWithMean(math.Exp(eta), 4, r), Src: r}.Rand()
	}},
	{"gamma", "y", 12, func(eta float64, r *rand.Rand) float64 { return gammaWithMean(math.Exp(eta), 4, r) }},
	{"beta", "y", -5, func(eta float64, r *rand.Rand) float64 {
		return distuv.Beta{Alpha: 200 * logistic(eta), Beta: 200 * logistic(-eta), Src: r}.Rand()
	}},
	// The thresholds are −1 and 1.
	{"ordinal", "y", -3.5, func(eta float64, r *rand.Rand) float64 {
		latent := eta - math.Log(1/r.Float64()-1)
		return 2 + math.Copysign(0.5, latent+1) + math.Copysign(0.5, latent-1)
	}},
}

// writeGroups writes groups.csv, in which η = intercept + x/2 + an effect of g with the sd ½. w is noise that is constant within a group.
func (l *lab) writeGroups(f simulatedFamily, seed, groups, size int, intercept float64) {
	r := rand.New(rand.NewPCG(uint64(seed), 1))
	var csv strings.Builder
	csv.WriteString("y,x,w,g\n")
	for g := range groups {
		effect, w := r.NormFloat64()/2, r.NormFloat64()
		for range size {
			x := r.NormFloat64()
			fmt.Fprintf(&csv, "%v,%v,%v,g%d\n", f.draw(intercept+x/2+effect, r), x, w, g)
		}
	}
	l.write("groups.csv", csv.String())
}

func TestNoiseAtTheLevelOfGroupsSeldomWins(t *testing.T) {
	l := newLab(t)
	const sets, mostWinners = 100, 10
	winners := 0
	for set := range sets {
		l.writeGroups(simulatedFamilies[0], set, 12, 30, 0)
		folds := func(formula string) string {
			fit := l.report("fit --family linear --data groups.csv --chains 2 --warmup 100 --draws 300 --formula " + formula)
			return l.kfold(fit, "--by g --folds 4").ID
		}
		verdict := l.comparison(folds("y~x+w+(1|g)"), folds("y~x+(1|g)")).Verdict
		// Any other refusal to name a winner would not show that the standard error is right, so it counts as a winner.
		if !strings.Contains(verdict, "about equally well") {
			winners++
			t.Log(verdict)
		}
		l.run("rm maltgrid.db")
	}
	t.Logf("%d of %d are no tie", winners, sets)
	if winners > mostWinners {
		t.Error("that is too many")
	}
}

func TestTheDefaultPriorLeavesTheInterceptOfFewGroupsAlone(t *testing.T) {
	l := newLab(t)
	for i, f := range simulatedFamilies {
		l.writeGroups(f, i, 3+i%4, 60, f.farMean)
		intercept := "(Intercept)"
		if f.name == "ordinal" {
			intercept = "1|2"
		}
		fit := "fit --data groups.csv --family " + f.name + " --formula " + f.response + "~x+(1|g)"
		got, _ := l.meanAndSD(l.report(fit), intercept)
		want, sd := l.meanAndSD(l.report(fit+" --prior flat"), intercept)
		t.Logf("%s: the intercepts differ by %.2f sds", f.name, math.Abs(got-want)/sd)
		Near(t, f.name, got, want, sd/2)
	}
}

func TestFewRightMultilevelModelsAreWarned(t *testing.T) {
	l := newLab(t)
	const sets, mostWarned = 100, 5
	warned := 0
	for set := range sets {
		f := simulatedFamilies[set%len(simulatedFamilies)]
		l.writeGroups(f, set, []int{8, 20, 40}[set%3], []int{4, 6, 8, 12, 20}[set%5], 0)
		checks := l.report("fit --chains 2 --warmup 100 --draws 200 --data groups.csv --family " + f.name + " --formula " + f.response + "~x+w+(1|g)").Checks
		if len(checks) == 0 {
			t.Fatalf("set %d was not checked", set)
		}
		if slices.ContainsFunc(checks, func(c shown.Check) bool { return !c.Passed }) {
			warned++
			t.Log(f.name, checks)
		}
	}
	t.Logf("%d of %d are warned", warned, sets)
	if warned > mostWarned {
		t.Error("that is too many")
	}
}
