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
	l.deepFunnelIsFlagged()
	l.trustedFunnelIsRight()
}

// deepFunnelIsFlagged requires a warning of the funnel in ten dimensions, where no tuned step size suits both neck and mouth.
func (l *lab) deepFunnelIsFlagged() {
	why := regexp.MustCompile(`trajectories diverged|the chains disagree on x\[`)
	for seed := range 5 {
		c := l.report(fmt.Sprint("fit --target funnel --dim 10 --seed ", seed)).Cells[0]
		if c.Trusted || !slices.ContainsFunc(c.Problems, why.MatchString) {
			l.Errorf("seed %d: the deep funnel has trusted = %v and the problems %q", seed, c.Trusted, c.Problems)
		}
	}
}

// funnelTolerance is a tenth of the sd of v. A trusted run may be no further off, however large its MCSE.
const funnelTolerance = 0.3

// trustedFunnelIsRight requires some run of a shallower funnel to be trusted, and its v to be right.
func (l *lab) trustedFunnelIsRight() {
	// A step is stable in the neck down to v = 2 log(h/2), which is four sds below the mean. Trajectories are long and
	// hardly damped, so that chains reach the mouth: if they do not, the sd of v runs low by more than its MCSE admits.
	const fit = "fit --target funnel --dim 3 --metric identity --step-size 0.004 --steps 2500 --gamma 0.05 --warmup 100 --seed "
	// About two seeds in three are trusted. Which ones depends on how the processor's kernels round.
	const seeds, enough = 8, 2
	checked := 0
	for seed := range seeds {
		c := l.report(fmt.Sprint(fit, seed)).Cells[0]
		if !c.Trusted {
			l.Logf("seed %d is flagged: %q", seed, c.Problems)
			continue
		}
		v := c.Parameters[0]
		Near(l, fmt.Sprint("the mean of v with seed ", seed), v.Mean, 0, min(4*float64(v.MCSEMean), funnelTolerance))
		Near(l, fmt.Sprint("the sd of v with seed ", seed), v.SD, 3, min(4*float64(v.MCSESD), funnelTolerance))
		checked++
		if checked == enough {
			break
		}
	}
	if checked == 0 {
		l.Errorf("none of %d runs was trusted, so v was never checked", seeds)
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
