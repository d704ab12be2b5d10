//go:build unix

package test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// matches requires a cell to be trusted, and to have the means and sds of a reference posterior.
func matches(t *testing.T, cell shown.Cell, reference Posterior) {
	t.Helper()
	const tolerance = 0.06
	matchesWithin(t, cell, reference, tolerance)
}

// matchesWithin is matches for a tolerance in posterior sds.
func matchesWithin(t *testing.T, cell shown.Cell, reference Posterior, tolerance float64) {
	t.Helper()
	if len(cell.Parameters) != len(reference.Parameters) || !cell.Trusted {
		t.Fatalf("%d parameters, %s", len(cell.Parameters), cell.Verdict)
	}
	for j, want := range reference.Parameters {
		got := cell.Parameters[j]
		if got.Name != want.Name {
			t.Errorf("parameter %d is %s, want %s", j, got.Name, want.Name)
		}
		Near(t, "the mean of "+want.Name, got.Mean, want.Mean, tolerance*want.SD)
		Near(t, "the sd of "+want.Name, got.SD, want.SD, tolerance*want.SD)
	}
}

func TestThePapersFraminghamCell(t *testing.T) {
	Arithmetic(t)
	l := newLab(t)
	reference := Posteriors(t)[0]
	run := l.report("sweep --gamma 2 --steps 36 --step-size 0.025 --draws 10000", reference.Flags(t)...)
	cell := run.Cells[0]
	Near(t, "acceptance", cell.Acceptance, 0.79, 0.02)
	Near(t, "ESS per gradient", cell.ESSPerGradient, 0.0102, 0.15*0.0102)
	matches(t, cell, reference)
	Says(t, strings.Join(run.Notes, " "), "Dropped 582 of 4240 rows", "3658 remain")
	if cell.Gradients != 4*10_000*36 || cell.WarmupGradients != 4*1000*36 {
		t.Errorf("%d gradients and %d in warm-up", cell.Gradients, cell.WarmupGradients)
	}
}

func TestFitMatchesTheReferencePosteriors(t *testing.T) {
	l := newLab(t)
	for i, reference := range Posteriors(t) {
		run := l.report("fit --until-ess 10000", reference.Flags(t)...)
		cell := run.Cells[0]
		matches(t, cell, reference)
		Says(t, run.Verdict, "ESS of 10000 was reached")
		inefficient := i < 2 && cell.ESSPerGradient < 0.2 // only the first two have a floor
		if cell.MinESS < 10_000 || cell.Stopped != shown.StoppedAtESS || inefficient {
			t.Errorf("%s: ESS %v, %v per gradient", reference.Formula, cell.MinESS, cell.ESSPerGradient)
		}
	}
}

func TestThePapersGaussianTable(t *testing.T) {
	Arithmetic(t)
	l := newLab(t)
	run := l.report("sweep --draws 12000", filepath.Join(Root(), "examples/paper/table-gaussian.yaml"))
	// These are an independent program's, from 2²⁰ draws. With 48,000 the least of 50 estimates runs low by a few percent.
	// A row is a cell of the grid, and a column is a test function.
	for cell, row := range [][]float64{
		{.25, .31, .30, .27, .40, .43, .44, .41},
		{.40, .43, .45, .41, .29, .30, .31, .29},
		{.18, .25, .25, .20, 0, 0, 0, 0},
		{.06, .08, .08, .06, .11, .13, .16, .12},
	} {
		for i, f := range run.Cells[cell].Functions {
			Near(t, fmt.Sprint(run.Cells[cell].Sampler, " on ", f.Name), f.ESSPerTime, row[i], 0.02+0.08*row[i])
		}
	}
	hmc := run.Cells[2]
	if hmc.Converged || hmc.Rank != 4 || hmc.Verdict != "spreads disagree" || len(hmc.Functions) != 8 {
		t.Errorf("HMC with L=3 has rank %d: %s", hmc.Rank, hmc.Verdict)
	}
	for _, p := range hmc.Parameters {
		Near(t, "HMC's mean of "+p.Name, p.Mean, 0, 0.05)
	}
	Says(t, l.run("coordinator summary"), "exp(-|x|)", "π/(2hL)")
}

func TestRepeatedPriorsReachTheModelFromFlagsAFileAndTheRecommendedCommand(t *testing.T) {
	l := newLab(t)
	model := "--family gamma --formula age~arm --weights dose --draws 500 --data " + filepath.Join(Root(), "examples/synthetic-trial.csv")
	flagged := l.report("fit --prior-only --prior b=normal(3,1) --prior shape=gamma(2,1) " + model)
	Near(t, "the prior mean of the slope", flagged.Cells[0].Parameters[1].Mean, 3, 0.2)
	grid := l.write("grid.yaml", `{prior: ["b=normal(3,1)", "shape=gamma(2,1)"], prior-only: true}`)
	for _, again := range []string{l.run("coordinator fit "+model, grid), l.paste("", flagged.Recommended).exits(0)} {
		Says(t, again, "armtreated ~ normal(3, 1); shape ~ gamma(2, 1)", "prior alone", "as many times as dose")
	}
}
