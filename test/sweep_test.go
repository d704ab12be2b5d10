//go:build unix

package test

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestDrawsDependOnlyOnTheSeedAndTheCell(t *testing.T) {
	l := newLab(t)
	const grid = "coordinator sweep --target student --dim 7 --sampler ghmc,rhmc --step-size 0.3,auto --steps 3 --chains 2 --warmup 100 --draws 600 "
	l.run(grid + "--workers 1")
	l.run("GOMAXPROCS=4 " + grid + "--workers 5")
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
	l := newEarlyLab(t)
	const fit = "coordinator fit --target paced --warmup 8000 --workers 2 --store my.db"
	first := l.start("PACE=5ms " + fit)
	l.awaitStatus("some warm-up", "--store my.db", func(r *shown.Run) bool { return r.Progress > 0 })
	first.kill()
	killed := l.status("--store my.db")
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
	l.holdsOnly("my.db")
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
	l.noStoreWasMade()
	Says(t, l.run("coordinator list"), "No runs yet")
}

func TestASweepWithNoGridSurroundsTheTunedSettings(t *testing.T) {
	Arithmetic(t)
	run := newLab(t).report("sweep --target gaussian --dim 4 --chains 2 --warmup 100 --draws 1000")
	bySteps := func(a, b shown.Cell) int { return cmp.Compare(a.Steps, b.Steps) }
	shortest, longest := slices.MinFunc(run.Cells, bySteps), slices.MaxFunc(run.Cells, bySteps)
	if len(run.Cells) != 27 || !run.Best().Converged || longest.Steps < 3*shortest.Steps {
		t.Errorf("%d cells: %s", len(run.Cells), run.Verdict)
	}
}

func TestStandardInputGivesTheFilesDraws(t *testing.T) {
	l := newLab(t)
	path := filepath.Join(Root(), "examples/synthetic-trial.csv")
	const fit = "coordinator fit --family binomial --formula recovered~arm*log(dose) --chains 2 --warmup 100 --draws 200 --data "
	Says(t, l.run(fit+path), `"no" = 0, "yes" = 1`, "armtreated:log(dose) ~ normal(0,")
	// The same table as a European spreadsheet saves it: a byte order mark, semicolons and CRLF.
	table := string(Must(os.ReadFile(path))(t))
	l.stdin = strings.NewReader("\ufeff" + strings.NewReplacer(",", ";", "\n", "\r\n").Replace(table))
	l.run(fit + "-")
	l.stdin = nil
	l.same(l.draws("2"), l.draws("1"))
}
