//go:build unix

package test

import (
	"fmt"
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

// In Neal's funnel the first coordinate, v, is exactly N(0, 3²), and the others have the sd exp(v/2).
func TestTheFunnelIsRightOrFlagged(t *testing.T) {
	Arithmetic(t)
	l := newLab(t)
	why := regexp.MustCompile(`trajectories diverged|the chains disagree on x\[|as in a funnel`)
	for _, plain := range []string{"--refine off", "--refine off --acceptance 0.99 --draws 500", "--sampler nuts --draws 500"} {
		c := l.report("fit --target funnel " + plain).Cells[0]
		if c.Trusted || !slices.ContainsFunc(c.Problems, why.MatchString) {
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

func TestNestedRhatJudgesManyShortChains(t *testing.T) {
	Arithmetic(t)
	l := newLab(t)
	const many = "sweep --target gaussian --dim 3 --gamma 1 --steps 4 --chains 512 --groups 8 --draws 6 "
	// Chains that have reached the bulk but hardly move are worth one draw each.
	slow := l.report(many + "--step-size 0.02 --warmup 3000").Cells[0]
	Near(t, "the ESS of 512 slow chains", slow.MinESS, 512, 40)
	mixed := l.report(many + "--step-size 0.4 --warmup 50").Cells[0]
	stuck := l.report(many + "--step-size 0.01 --warmup 5").Cells[0]
	if !mixed.Converged || mixed.MaxRhat < 1.01 || stuck.Converged || *stuck.MaxNestedRhat < 2 {
		t.Errorf("mixed: %s, nested %v, split %v; stuck: nested %v",
			mixed.Verdict, *mixed.MaxNestedRhat, mixed.MaxRhat, *stuck.MaxNestedRhat)
	}
}
