//go:build unix

package test

import (
	"encoding/csv"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// standStill makes one step, so small that each chain's only draw is its start.
const standStill = " --gamma 1 --steps 1 --step-size 1e-9 --warmup 0 --draws 1 "

// drawsOf returns the draws of one parameter in the latest run, chain after chain.
func (l *lab) drawsOf(name string) (values []float64) {
	records := Must(csv.NewReader(strings.NewReader(l.run("coordinator export --format csv"))).ReadAll())(l)
	for _, record := range records[1:] {
		values = append(values, Must(strconv.ParseFloat(record[slices.Index(records[0], name)], 64))(l))
	}
	return values
}

// startsAt requires a model to start two chains at their own values of one parameter, and at random in another.
func (l *lab) startsAt(model, given, other string) {
	l.Helper()
	wanted := []float64{0.25, 40}
	for i, value := range wanted {
		model += " --init " + l.write(fmt.Sprintf("start,%d.json", i), fmt.Sprintf(`{%q: %g}`, given, value))
	}
	l.run(model + standStill + "--chains 2")
	for i, got := range l.drawsOf(given) {
		Near(l, given, got, wanted[i], 1e-4)
	}
	if others := l.drawsOf(other); len(others) != 2 || others[0] == others[1] {
		l.Errorf("%s starts at %v", other, others)
	}
}

func TestEveryKindOfModelStartsWhereItIsTold(t *testing.T) {
	l := newLab(t)
	const fit = "coordinator fit "
	clinics := fit + "--family linear --data " + filepath.Join(Root(), "examples/synthetic-clinics.csv")
	l.startsAt(fit+"--target gaussian --dim 3", "x[2]", "x[1]")
	l.startsAt(fit+"--target eight.schools --keep mu,tau", "tau", "mu")
	l.startsAt(clinics+" --formula pain~week", "sigma", "week")
	l.startsAt(clinics+" --formula pain~week+(1|clinic)", "sd_clinic__Intercept", "week")
	l.startsAt("PACE=0s "+fit+"--target paced", "x[3]", "x[1]")
	l.startsAt(fit+"--stan "+CompileC(t, stanSource)+l.stanData("none"), "tau", "mu")

	l.run(fit + "--target eight.schools --init 0" + standStill)
	for _, tau := range l.drawsOf("tau") {
		Near(t, "tau at the origin", tau, 1, 1e-6)
	}
}

func TestStartingValuesReachAServerFromAGridFile(t *testing.T) {
	l := newLab(t)
	l.start("coordinator serve --http 127.0.0.1:0").says("Dashboard")
	l.run("mkdir grids")
	l.write("grids/a.json", `{"x": [5, null]}`)
	l.write("grids/b,c.json", asUTF16(`{"x": [-7, 0]}`))
	l.run("coordinator fit --detach" + standStill + l.write("grids/g.yaml", "target: gaussian\ndim: 2\nchains: 2\ninit: [a.json, 'b,c.json']"))
	l.run("coordinator resume")
	for i, want := range []float64{5, -7} {
		Near(t, "the start", l.drawsOf("x[1]")[i], want, 1e-6)
	}
}

func TestFaultyStartsAreExplained(t *testing.T) {
	l := newLab(t)
	const fit = "coordinator fit --target eight.schools "
	good := l.write("good.json", `{"mu": 1}`)
	for flags, says := range map[string]string{
		"--init=-1":                                     "a radius must be from 0",
		"--init nan":                                    "a radius must be from 0",
		"--init 1 --init " + good:                       "goes with no other --init",
		"--init " + good + " --init " + good:            "given 2 times, and the chains have 4 starts",
		"--init absent.json":                            "absent.json",
		"--init " + l.write("typo.json", `{"taus": 1}`): `typo.json: unknown parameter "taus"`,
		"--init " + l.write("r.json", "mu <- 1"):        "r.json: line 1 is not JSON",
	} {
		Says(t, l.refuses(2, fit+flags), says)
	}
	l.noStoreWasMade()
	Says(t, l.refuses(1, fit+"--init "+l.write("negative.json", `{"tau": -1}`)), "negative.json", "tau is -1")
}

func TestNUTSWarnsOfItsGreatestDepth(t *testing.T) {
	l := newLab(t)
	const fit = "fit --target gaussian --dim 2 --sampler nuts --warmup 0 --draws 20 --step-size "
	// 1,023 steps of 10⁻⁶ come nowhere near a U-turn.
	Says(t, strings.Join(l.report(fit+"1e-6").Warnings, "\n"), "greatest tree depth, 10, at 80 of 80 draws")
	if warnings := strings.Join(l.report(fit+"0.3").Warnings, "\n"); strings.Contains(warnings, "depth") {
		t.Errorf("short trajectories get the warnings %s", warnings)
	}
}
