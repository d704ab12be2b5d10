//go:build unix && integration

// Runs of many cells, parameters or chains. They are tagged so that go test ./... stays quick.

package test

import (
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestARaceIsCheapAndFindsANearBestCell(t *testing.T) {
	l := newLab(t)
	const grid = "sweep --target gaussian --dim 10 --gamma 0,0.5,1,2,4 --steps 1,2,4,8,16 --step-size 0.1,0.2,0.4,0.6 --draws 5000"
	full := l.report(grid)
	raced := l.report(grid + " --race")
	spent, all, stopped := 0, 0, 0
	for i, c := range raced.Cells {
		spent += c.Gradients
		all += full.Cells[i].Gradients
		if c.Stopped == shown.StoppedByRace {
			stopped++
		}
	}
	picked := full.Cells[raced.Best().Cell]
	cheap := 3*spent <= all && stopped >= 50
	if len(raced.Cells) != 100 || !cheap || picked.ESSPerGradient < 0.9*full.Best().ESSPerGradient {
		t.Errorf("spent %d of %d gradients, stopped %d cells, and picked one of rank %d", spent, all, stopped, picked.Rank)
	}
	Says(t, l.run("coordinator summary"), "stopped by the race")
}

// In warm-up, this chain's state is larger than a NATS message may be.
func TestALargeModelRuns(t *testing.T) {
	c := newLab(t).report("fit --target gaussian --dim 20000 --chains 2 --warmup 400 --draws 40").Cells[0]
	if len(c.Parameters) != 20_000 || c.Draws != 40 || c.Acceptance < 0.5 {
		t.Errorf("%d parameters, %d draws, acceptance %v", len(c.Parameters), c.Draws, c.Acceptance)
	}
}

func TestManyChainsWithAnAutomaticWarmupEachDoAFractionOfTheWork(t *testing.T) {
	l := newLab(t)
	perChain := func(flags string) int {
		c := l.report("fit --target student --dim 200 --draws 20 --until-ess 1000 " + flags).Cells[0]
		if !c.Trusted {
			t.Errorf("%s: %q", flags, c.Problems)
		}
		return (c.WarmupGradients + c.Gradients) / c.Chains
	}
	if few, many := perChain(""), perChain("--chains 64 --groups 8 --warmup auto"); 4*many > few {
		t.Errorf("four chains took %d gradients each, and 64 took %d", few, many)
	}
}

func TestTheReportStaysSmall(t *testing.T) {
	l := newLab(t)
	const largestReport = 5_000_000 // bytes
	for _, size := range []string{"--dim 1000 --draws 200 --chains 8 --metric diag", "--dim 2 --draws 250000"} {
		l.run("coordinator fit --target gaussian --warmup 100 " + size)
		if page := l.run("coordinator report -o -"); len(page) > largestReport || !strings.Contains(page, "autocorrelation") {
			t.Errorf("with %s the report has %d bytes", size, len(page))
		}
	}
}

func TestNestedRhatJudgesManyShortChains(t *testing.T) {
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

func TestExportsOfSeveralChunksHoldTheStoredDraws(t *testing.T) {
	exportsHoldTheStoredDraws(t, 300, 7001, 2)
}
