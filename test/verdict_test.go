//go:build unix

package test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestVerdictsSayWhatIsWrong(t *testing.T) {
	l := newLab(t)
	run := l.report("sweep", l.write("grid.yaml", `
target: gaussian
dim: 5
warmup: 200
cells:
  - {gamma: 1, steps: 4, step-size: 0.4}
  - {gamma: 1, steps: 4, step-size: 50}
  - {sampler: rhmc, steps: 2, step-size: 50}
  - {gamma: 1, steps: 4, step-size: 0.4, thin: 10}
  - {sampler: mala, step-size: 0.02}
  - {sampler: ghmc, gamma: 0, steps: 3, step-size: 0.4}
`))
	verdicts := []string{"converged", "step size too large", "step size too large", "converged", "not mixed", "never refreshes"}
	for cell, verdict := range verdicts {
		c := run.Cells[cell]
		ranksFirstOrSecond := c.Rank <= 2
		if c.Verdict != verdict || c.Converged != (verdict == "converged") || ranksFirstOrSecond != c.Converged {
			t.Errorf("cell %d has rank %d and the verdict %q, want %q", cell, c.Rank, c.Verdict, verdict)
		}
	}
	Says(t, strings.Join(run.Warnings, "\n"), "cell 1: the step size 50 is hopeless", "cell 3: thinning by 10, not the sampler")
	Says(t, run.Verdict, "Best: cell 0, malt γ=1 L=4 h=0.4")
	// The recommended command gives the best cell's very draws, so the hopeless cells cost it nothing.
	l.run(run.Recommended)
	l.same(l.run("coordinator export 2"), l.run("coordinator export 1"))

	Says(t, l.run("coordinator fit --target gaussian --dim 1 --draws 100"), "Not to be trusted")
	Says(t, l.run("coordinator fit --target gaussian --draws 1"), "Not to be trusted")
	capped := l.report("fit --target gaussian --dim 2 --until-ess 100000 --max-draws 3000").Cells[0]
	Says(t, fmt.Sprint(capped.Problems), "cap of 3000")
	if capped.Stopped != shown.StoppedAtCap || capped.Draws != 3000 {
		t.Errorf("stopped %q at %d draws", capped.Stopped, capped.Draws)
	}
}

func TestASweepComparesNUTSAndExportsItsTreeDepth(t *testing.T) {
	l := newLab(t)
	run := l.report("sweep --target gaussian --dim 30 --metric diag --sampler nuts,malt --draws 1000")
	if nuts := run.Cells[0]; !nuts.Trusted || nuts.Steps < 3 || nuts.Steps > 8 {
		t.Errorf("NUTS took %v steps, with the problems %q", nuts.Steps, nuts.Problems)
	}
	l.run("coordinator export --cell 0 --format stan-csv -o stan")
	// The fourth and fifth columns are treedepth__ and n_leapfrog__.
	if !regexp.MustCompile(`(?m)^[^,]+,[^,]+,[^,]+,3,7,`).MatchString(l.read("stan/chain_1.csv")) {
		t.Error("no draw has a tree of depth 3 and 7 steps")
	}
}

// TestThePapersGaussianTable holds these figures to the paper's. Here the run is only long enough to tell the samplers apart.
func TestThePapersTestFunctionsAreShownInItsUnits(t *testing.T) {
	l := newLab(t)
	run := l.report("sweep --chains 2 --warmup 200 --draws 1000", filepath.Join(Root(), "examples/paper/table-gaussian.yaml"))
	// HMC's trajectory is half a period of one coordinate, so even functions of it hardly change. MALT's friction prevents that.
	const firstEven = 4
	malt, hmc := run.Cells[0].Functions[firstEven], run.Cells[2].Functions[firstEven]
	if malt.ESSPerTime < 10*hmc.ESSPerTime {
		t.Errorf("on %s, MALT has %v and HMC %v", malt.Name, malt.ESSPerTime, hmc.ESSPerTime)
	}
	Says(t, l.run("coordinator summary"), "exp(-|x|)", "π/(2hL)")
	Says(t, l.run("coordinator report -o -"), "exp(-|x|)")
}

func TestAFunnelWithoutRefinedStepsIsFlagged(t *testing.T) {
	c := newLab(t).report("fit --target funnel --refine off --draws 500").Cells[0]
	if c.Trusted || !slices.ContainsFunc(c.Problems, funnelProblem.MatchString) {
		t.Errorf("trusted = %v, with the problems %q", c.Trusted, c.Problems)
	}
}

// funnelProblem matches the ways in which a verdict may flag Neal's funnel.
var funnelProblem = regexp.MustCompile(`trajectories diverged|the chains disagree on x\[|as in a funnel`)
