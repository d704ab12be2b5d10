//go:build unix

package test

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func matches(t *testing.T, cell shown.Cell, reference Posterior) {
	t.Helper()
	if len(cell.Parameters) != len(reference.Parameters) || !cell.Trusted {
		t.Fatalf("%d parameters, %s", len(cell.Parameters), cell.Verdict)
	}
	for j, want := range reference.Parameters {
		got := cell.Parameters[j]
		if got.Name != want.Name {
			t.Errorf("parameter %d is %s, want %s", j, got.Name, want.Name)
		}
		Near(t, "the mean of "+want.Name, got.Mean, want.Mean, 0.06*want.SD)
		Near(t, "the sd of "+want.Name, got.SD, want.SD, 0.06*want.SD)
	}
}

func TestThePapersFraminghamCell(t *testing.T) {
	Arithmetic(t)
	l, reference := newLab(t), Posteriors(t)[0]
	run := l.report("sweep --gamma 2 --steps 36 --step-size 0.025 --draws 10000", reference.Flags(t)...)
	cell := run.Cells[0]
	Near(t, "acceptance", cell.Acceptance, 0.79, 0.02)
	Near(t, "ESS per gradient", cell.ESSPerGradient, 0.0102, 0.15*0.0102)
	matches(t, cell, reference)
	if Says(t, strings.Join(run.Notes, " "), "Dropped 582 of 4240 rows", "3658 remain"); cell.Gradients != 4*10_000*36 || cell.WarmupGradients != 4*1000*36 {
		t.Errorf("%d gradients and %d in warm-up", cell.Gradients, cell.WarmupGradients)
	}
}

func TestFitMatchesTheReferencePosteriors(t *testing.T) {
	l := newLab(t)
	for i, reference := range Posteriors(t) {
		run := l.report("fit --until-ess 10000", reference.Flags(t)...)
		cell := run.Cells[0]
		matches(t, cell, reference)
		if Says(t, run.Verdict, "ESS of 10000 was reached"); cell.MinESS < 10_000 || cell.Stopped != shown.StoppedAtESS || i < 2 && cell.ESSPerGradient < 0.2 {
			t.Errorf("%s: ESS %v, %v per gradient", reference.Formula, cell.MinESS, cell.ESSPerGradient)
		}
	}
}

func TestThePapersGaussianTable(t *testing.T) {
	Arithmetic(t)
	l := newLab(t)
	run := l.report("sweep --draws 12000", filepath.Join(Root(), "examples/paper/table-gaussian.yaml"))
	// These are an independent program's, from 2²⁰ draws. With 48,000 the least of 50 estimates runs low by a few percent.
	for cell, row := range [][]float64{
		{.25, .31, .30, .27, .40, .43, .44, .41}, {.40, .43, .45, .41, .29, .30, .31, .29}, {.18, .25, .25, .20, 0, 0, 0, 0}, {.06, .08, .08, .06, .11, .13, .16, .12},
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

func TestDrawsDependOnlyOnTheSeedAndTheCell(t *testing.T) {
	l := newLab(t)
	const grid = "coordinator sweep --target student --dim 7 --sampler ghmc,rhmc --step-size 0.3,auto --steps 3 --draws 600 "
	l.run(grid + "--workers 1")
	l.run(grid + "--workers 5")
	l.run("GODEBUG=cpu.avx512f=off " + grid)
	l.run(grid + "--seed 2")
	l.run(grid + "--sampler mala --steps 2")
	l.run(grid + "--draws 250")
	l.run("coordinator resume 6 --draws 600")
	want := l.draws("1")
	for _, id := range []string{"2", "3", "6"} {
		l.same(l.draws(id), want)
	}
	if l.draws("4") == want {
		t.Error("the seed changes nothing")
	}
	// Repeating a flag adds to its list. With L = 2 added, the cell (rhmc, L = 3, auto) has moved from 3 to 5.
	l.same(l.run("coordinator export 5 --cell 5"), l.run("coordinator export 1 --cell 3"))
	Says(t, l.refuses(2, "coordinator resume 1 --draws 5"), "only lengthens")
}

func TestInterruptsLoseNothing(t *testing.T) {
	l := newLab(t)
	const fit = "coordinator fit --target paced --warmup 20000 --workers 2 --store my.db"
	first := l.start("PACE=5ms " + fit)
	l.awaitStatus("some warm-up", "--store my.db", func(r *shown.Run) bool { return r.Progress > 0 })
	first.kill()
	killed := l.report("status --store my.db")
	if c := killed.Cells[0]; killed.State != shown.Interrupted || c.WarmupGradients == 0 || c.Gradients > 0 {
		t.Fatalf("the kill did not fall in warm-up: %+v", c)
	}

	second := l.start("PACE=5ms coordinator resume --workers 1 --store my.db")
	l.awaitStatus("more warm-up", "--store my.db", func(r *shown.Run) bool { return r.Progress > killed.Progress })
	second.signal(syscall.SIGINT)
	second.exits(130)
	Says(t, l.run("coordinator list --store my.db"), "interrupted")
	l.run("PACE=0s " + second.says("Go on with: (coordinator resume 1 .*--store my.db)"))
	l.run("PACE=0s " + fit)
	l.same(l.draws("1 --store my.db"), l.draws("2 --store my.db"))
	if left := l.run("ls -A"); left != "my.db\n" {
		t.Errorf("the folder holds:\n%s", left)
	}
}

func TestBadInputExitsTwoAndStoresNothing(t *testing.T) {
	l := newLab(t)
	l.write("d.csv", "y,age\n0,31\n2,45\n")
	l.write("typo.yaml", "target: gaussian\nstepsiz: 0.2\n")
	const toy, data = "sweep --target gaussian ", "fit --data d.csv --family logistic --formula "
	for args, says := range map[string]string{
		toy + "--step-size 0":                     "step size must be a finite number above 0",
		toy + "--step-size -0.1":                  "not -0.1",
		toy + "--gamma -1":                        "gamma must",
		toy + "--sampler hmc --gamma nan":         "not NaN",
		toy + "--steps 0":                         "steps must",
		toy + "--sampler mlat":                    `did you mean "malt"`,
		toy + "--steps 1:1000 --gamma 0:10:0.001": "limit of 10000 cells",
		toy + "--chains 0":                        "--chains is 0",
		toy + "--draws x":                         "--draws",
		toy + "--stepsize 1":                      `did you mean "--step-size"`,
		toy + "--listen nowhere":                  "write an address",
		toy + "--detach":                          "coordinator serve",
		toy + "--dim 600 --metric dense":          "use low-rank",
		"fit --target gaussian --steps 1,2":       "use sweep",
		"fit --target gausian":                    `did you mean "gaussian"`,
		"fit":                                     "no model",
		"sweep typo.yaml":                         `typo.yaml: line 2: unknown key "stepsiz": did you mean "step-size"`,
		"sweep absent.yaml":                       "absent.yaml",
		data + "y~agee":                           `did you mean "age"`,
		data + "y~age":                            "row 2 (line 3): the response y is 2",
		"status":                                  "there is no store",
		"resume":                                  "there is no store",
	} {
		Says(t, l.refuses(2, "coordinator "+args), says)
	}
	if _, err := os.Stat(l.path("maltgrid.db")); err == nil {
		t.Error("a store was made")
	}
	Says(t, l.run("coordinator list"), "No runs yet")
}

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
	for cell, verdict := range []string{"converged", "step size too large", "step size too large", "converged", "not mixed", "never refreshes"} {
		if c := run.Cells[cell]; c.Verdict != verdict || c.Converged != (verdict == "converged") || (c.Rank <= 2) != c.Converged {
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
	if Says(t, fmt.Sprint(capped.Problems), "cap of 3000"); capped.Stopped != shown.StoppedAtCap || capped.Draws != 3000 {
		t.Errorf("stopped %q at %d draws", capped.Stopped, capped.Draws)
	}
}

func TestTheFunnelIsRightOrFlagged(t *testing.T) {
	Arithmetic(t)
	l := newLab(t)
	for seed := range 5 {
		c := l.report(fmt.Sprint("fit --target funnel --seed ", seed)).Cells[0]
		if v := c.Parameters[0]; c.Trusted && max(math.Abs(float64(v.Mean)), math.Abs(float64(v.SD-3))) > 0.3 || !c.Trusted && len(c.Problems) == 0 {
			t.Errorf("seed %d: %s with mean %v and sd %v", seed, c.Verdict, v.Mean, v.SD)
		}
	}
}

func TestNestedRhatJudgesManyShortChains(t *testing.T) {
	Arithmetic(t)
	l := newLab(t)
	const many = "sweep --target gaussian --dim 3 --gamma 1 --steps 4 --chains 512 --groups 8 --draws 6 "
	// Chains that have reached the bulk but hardly move are worth one draw each.
	slow := l.report(many + "--step-size 0.02 --warmup 3000").Cells[0]
	Near(t, "the ESS of 512 slow chains", slow.MinESS, 512, 40)
	mixed, stuck := l.report(many + "--step-size 0.4 --warmup 50").Cells[0], l.report(many + "--step-size 0.01 --warmup 5").Cells[0]
	if !mixed.Converged || mixed.MaxRhat < 1.01 || stuck.Converged || *stuck.MaxNestedRhat < 2 {
		t.Errorf("mixed: %s, nested %v, split %v; stuck: nested %v", mixed.Verdict, *mixed.MaxNestedRhat, mixed.MaxRhat, *stuck.MaxNestedRhat)
	}
}

func TestARaceIsCheapAndFindsANearBestCell(t *testing.T) {
	Arithmetic(t)
	l := newLab(t)
	const grid = "sweep --target gaussian --dim 10 --gamma 0,0.5,1,2,4 --steps 1,2,4,8,16 --step-size 0.1,0.2,0.4,0.6 --draws 5000"
	full, raced := l.report(grid), l.report(grid+" --race")
	spent, all, stopped := 0, 0, 0
	for i, c := range raced.Cells {
		if spent, all = spent+c.Gradients, all+full.Cells[i].Gradients; c.Stopped == shown.StoppedByRace {
			stopped++
		}
	}
	if picked := full.Cells[raced.Best().Cell]; len(raced.Cells) != 100 || 3*spent > all || picked.ESSPerGradient < 0.9*full.Best().ESSPerGradient || stopped < 50 {
		t.Errorf("spent %d of %d gradients, stopped %d cells, and picked one of rank %d", spent, all, stopped, picked.Rank)
	}
	Says(t, l.run("coordinator summary"), "stopped by the race")
}

func TestASweepWithNoGridSurroundsTheTunedSettings(t *testing.T) {
	Arithmetic(t)
	run := newLab(t).report("sweep --target gaussian --dim 8 --draws 1000")
	steps := func(a, b shown.Cell) int { return cmp.Compare(a.Steps, b.Steps) }
	if len(run.Cells) != 27 || !run.Best().Converged || slices.MaxFunc(run.Cells, steps).Steps < 3*slices.MinFunc(run.Cells, steps).Steps {
		t.Errorf("%d cells: %s", len(run.Cells), run.Verdict)
	}
}

// In warm-up, this chain's state is larger than a NATS message may be.
func TestALargeModelRuns(t *testing.T) {
	Arithmetic(t)
	c := newLab(t).report("fit --target gaussian --dim 20000 --chains 2 --warmup 400 --draws 40").Cells[0]
	if len(c.Parameters) != 20_000 || c.Draws != 40 || c.Acceptance < 0.5 {
		t.Errorf("%d parameters, %d draws, acceptance %v", len(c.Parameters), c.Draws, c.Acceptance)
	}
}

func TestStandardInputGivesTheFilesDraws(t *testing.T) {
	l, path := newLab(t), filepath.Join(Root(), "examples/synthetic-trial.csv")
	const fit = "coordinator fit --family binomial --formula recovered~arm*log(dose) --draws 200 --data "
	Says(t, l.run(fit+path), `"no" = 0, "yes" = 1`, "armtreated:log(dose) ~ normal(0,")
	l.stdin = strings.NewReader("\ufeff" + strings.NewReplacer(",", ";", "\n", "\r\n").Replace(string(Must(os.ReadFile(path))(t))))
	l.run(fit + "-")
	l.stdin = nil
	l.same(l.draws("2"), l.draws("1"))
}
