//go:build unix && integration

package test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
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

// The fixture's second run is a tuned sweep that the first release was killed in, during warm-up.
func TestAnUnfinishedReleasedRunGoesOnToTheRightPosterior(t *testing.T) {
	l := newLab(t)
	l.write("maltgrid.db", string(Must(os.ReadFile("testdata/format-1.db"))(t)))
	if run := l.status("2"); run.State != shown.Interrupted || run.Progress == 0 {
		t.Fatalf("run 2 is %s at %v", run.State, run.Progress)
	}
	for _, c := range l.report("resume 2").Cells {
		Near(t, fmt.Sprint("the sd under ", c.Sampler), c.Parameters[1].SD, 1, 4*float64(c.Parameters[1].MCSESD))
	}
}

// In Neal's funnel the first coordinate, v, is exactly N(0, 3²), and the others have the sd exp(v/2).
func TestTheFunnelIsRightOrFlagged(t *testing.T) {
	l := newLab(t)
	for _, plain := range []string{"--refine off", "--refine off --acceptance 0.99 --draws 500", "--sampler nuts --draws 500"} {
		c := l.report("fit --target funnel " + plain).Cells[0]
		if c.Trusted || !slices.ContainsFunc(c.Problems, funnelProblem.MatchString) {
			t.Errorf("%s: trusted = %v, with the problems %q", plain, c.Trusted, c.Problems)
		}
	}

	run := l.report("fit --target funnel --dim 3 --until-ess 1000")
	c := run.Cells[0]
	if !c.Trusted || !c.Refined {
		t.Fatalf("%s, with the problems %q", c.Settings(), c.Problems)
	}
	Says(t, fmt.Sprint(run.Notes), "steps are refined")
	Says(t, run.Recommended, "--refine on")
	// A trusted run may be no further off than a tenth of the sd of v, however large its MCSE.
	const tolerance = 0.3
	v := c.Parameters[0]
	Near(t, "the mean of v", v.Mean, 0, min(4*float64(v.MCSEMean), tolerance))
	Near(t, "the sd of v", v.SD, 3, min(4*float64(v.MCSESD), tolerance))
}
