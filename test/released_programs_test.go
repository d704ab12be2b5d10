//go:build unix && integration

package test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// buildRelease builds the first release's programs from the history, as old/coordinator and old/worker.
func (l *lab) buildRelease() {
	l.Helper()
	commit := strings.TrimSpace(firstRelease.file(l, "commit"))
	l.shell(l.dir, fmt.Sprintf("mkdir source; git -C %s archive %s | tar -x -C source; go build -C source -o ../old/ ./cmd/...", Root(), commit))
}

func TestBesideTheFirstRelease(t *testing.T) {
	builder := newEarlyLab(t)
	builder.buildRelease()
	oldCoordinator, oldWorker := builder.path("old/coordinator"), builder.path("old/worker")
	trial := " --data " + filepath.Join(Root(), "examples/synthetic-trial.csv")
	example := func(name string) string { return " " + filepath.Join(Root(), "examples", name) }
	fits := []string{
		"fit --family logistic --formula recovered~arm+log(dose)+scale(age)" + trial,
		"fit --family logistic --formula recovered~arm*log(dose) --prior normal(0,5)" + trial,
		"fit --family linear --formula age~arm+log(dose) --prior student_t(4,0,50)" + trial,
		"fit --family poisson --formula dose~arm+offset(log(age)) --prior normal(0,5)" + trial,
	}
	// Only a cell that tunes nothing has the release's draws.
	const fixed = " --gamma 1 --steps 8 --step-size 0.01"
	var fixedFits []string
	for _, fit := range fits {
		fixedFits = append(fixedFits, fit+fixed)
	}

	t.Run("the same commands export the same bytes", func(t *testing.T) {
		l := openLab(t)
		commands := append([]string{
			"sweep" + example("gaussian.yaml"),
			"sweep --draws 3000" + example("paper/table-gaussian.yaml"),
			"sweep --draws 3000" + example("paper/table-mixture.yaml"),
			"sweep --draws 3000" + example("paper/table-student.yaml"),
			"sweep --target student --dim 70 --sampler malt,ghmc,rhmc,hmc,mala --chains 2 --draws 300" + fixed,
			// The default prior of a logistic intercept now centres on the data, so a linear fit stands for the default priors.
			"fit --family linear --formula age~arm+log(dose)" + trial + fixed,
			fixedFits[0] + " --prior normal(0,2.5)",
		}, fixedFits[1:]...)
		if _, err := os.Stat(filepath.Join(Root(), "../shared/data")); err == nil || os.Getenv("CI") == "true" {
			commands = append(commands, "sweep --draws 500 --data "+Shared(t, "framingham.csv")+example("paper/table-framingham.yaml"))
		}
		for _, command := range commands {
			l.run(oldCoordinator + " " + command + " --store old.db")
			l.run("coordinator " + command)
			for cell := range l.status("").Cells {
				export := fmt.Sprint(" export --cell ", cell)
				if l.run("coordinator"+export) != l.run(oldCoordinator+export+" --store old.db") {
					t.Errorf("cell %d differs in: %s", cell, command)
				}
			}
		}
	})

	t.Run("a released worker runs what it knows for a new coordinator", func(t *testing.T) {
		l, at := openLab(t), address()
		l.start(oldWorker + " --allow-native --token " + token + " --nats " + at)
		for _, command := range append(fixedFits, "fit --target student"+fixed, "fit --stan "+CompileC(t, stanSource)+l.stanData("none")+fixed) {
			l.run("coordinator " + command + " --workers 0 --token " + token + " --listen " + at)
			l.run("coordinator " + command + " --store local.db")
			l.same(l.draws(""), l.draws("--store local.db"))
		}
	})

	t.Run("a new worker serves a released coordinator", func(t *testing.T) {
		l, at := openLab(t), address()
		l.start("worker --allow-native --token " + token + " --nats " + at)
		const everyTuner = "sweep --target student --dim 70 --sampler malt,ghmc,rhmc,hmc,mala --metric auto,diag,identity --chains 2 --draws 300"
		for _, command := range append(fits, everyTuner, "fit --stan "+CompileC(t, stanSource)+l.stanData("none")) {
			l.run(oldCoordinator + " " + command + " --workers 0 --token " + token + " --listen " + at)
			l.run(oldCoordinator + " " + command + " --store local.db")
			l.same(l.draws(""), l.draws("--store local.db"))
		}
	})

	t.Run("a released worker is named where it is too old", func(t *testing.T) {
		l, at := openLab(t), address()
		const fit = "coordinator fit --target student --dim 5 "
		fleet := "--workers 0 --token " + token + " --listen " + at
		old := l.start(oldWorker + " --name elder --log-level debug --token " + token + " --nats " + at)
		coordinator := l.start(fit + fleet)
		coordinator.says("elder-.* is too old, as it lacks shared warm-up")
		l.start("worker --token " + token + " --nats " + at)
		coordinator.exits(0)
		if !old.alive() || strings.Contains(old.stderr.String(), "took a task") {
			t.Errorf("the released worker said:\n%s", &old.stderr)
		}
		l.run(fit + "--store local.db")
		l.same(l.draws(""), l.draws("--store local.db"))
	})

	t.Run("the release reads a store until it is written to", func(t *testing.T) {
		l := openLab(t)
		l.unpackReleasedStore(firstRelease)
		l.run("coordinator summary 8")
		l.run("coordinator compact")
		l.same(l.run(oldCoordinator+" export 2"), l.run("coordinator export 2"))
		l.run("coordinator delete 1")
		Says(t, l.refuses(1, oldCoordinator+" list"), "store format 2", "use a newer maltgrid")
	})
}
