//go:build unix

package test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// These tests paste into a shell each command that the programs print.

// paste starts a printed command line in a shell, after any variables, with the test binary under the programs' names.
func (l *lab) paste(variables, line string) *process {
	const define = `%[1]s() { ROLE=%[1]s exec -a %[1]s %[2]s "$@"; }; `
	self := shown.Quote(Must(os.Executable())(l))
	return l.start(variables+" bash -c", fmt.Sprintf(define, "coordinator", self)+fmt.Sprintf(define, "worker", self)+line)
}

// after returns the command that follows a lead in some output.
func (l *lab) after(lead, output string) string {
	l.Helper()
	_, rest, found := strings.Cut(output, lead+": ")
	if !found {
		l.Fatalf("no %q in:\n%s", lead, output)
	}
	command, _, _ := strings.Cut(rest, "\n")
	return command
}

func TestTheRecommendedCommandGivesTheBestCellAgain(t *testing.T) {
	l := newLab(t)
	data := l.write("the user's data.csv", "y,x\n1,1\n-99,2\n2,4\n4,3\n3,5\n7,6\n5,8\n8,7\n")
	broker := address()
	l.start("worker --token secret --nats " + broker)
	for _, sweep := range [][]string{
		split("--target gaussian --dim 3 --gamma 1 --steps 4 --step-size 0.4 --chains 128 --groups 8 --draws 2e1 --warmup 50 --seed 7"),
		split("--family linear --na -99 --metric diag --gamma 1 --steps 8 --step-size 0.1 --thin 2 --draws 2000", "--data", data, "--formula", "y ~ scale(x)"),
		split("--target paced --dim 3 --gamma 1 --steps 8 --step-size 0.3 --workers 0 --listen " + broker),
	} {
		first := parse[*shown.Run](t, l.run("MALTGRID_TOKEN=secret coordinator sweep --json", sweep...))
		Says(t, first.Recommended, "coordinator fit")
		Says(t, l.paste("MALTGRID_TOKEN=secret", first.Recommended).exits(0), "Converged")
		l.same(l.draws(""), l.draws(first.ID))
	}
}

func TestTheCommandsOfferedOnALocalStoreWork(t *testing.T) {
	l := newLab(t)
	const store = "my runs.db"
	swept := l.run("coordinator sweep --target gaussian --dim 2 --gamma 1,2 --steps 4 --step-size 0.4 --store", store)
	Says(t, l.paste("", l.after("For its posterior", swept)).exits(0), "Posterior from cell")
	deleted := l.run("coordinator delete 1 --store", store)
	Says(t, l.paste("", l.after("a copy of the other runs", deleted)).exits(0), "The store went from")

	waiting := l.start("coordinator fit --target gaussian --dim 2"+untuned+"--workers 0 --token secret --listen "+address()+" --store", store)
	join := waiting.says("Workers join with: (worker .*)")
	waiting.signal(syscall.SIGINT)
	waiting.exits(130)
	Says(t, waiting.stderr.String(), "needs the broker's token")
	l.paste("MALTGRID_TOKEN=secret", join)
	Says(t, l.paste("MALTGRID_TOKEN=secret", l.after("Go on with", waiting.stderr.String())).exits(0), "Converged")

	stopped := l.refuses(1, "DISK=300000 coordinator fit --target gaussian --dim 4"+untuned)
	Says(t, l.paste("", l.after("go on with", stopped)).exits(0), "Converged")
}

func TestTheCommandsOfferedAgainstAServerWork(t *testing.T) {
	l := newLab(t)
	serve := l.start("coordinator serve --workers 0 --store served.db --http 127.0.0.1:0 --listen " + address())
	link := serve.says("Dashboard: (.*)\n")
	_, secret, _ := strings.Cut(link, "/?token=")
	withToken := "MALTGRID_API_TOKEN=" + secret
	const fit = "coordinator fit --target gaussian --dim 2" + untuned + "--server "

	submitted := l.run(fit + link + " --detach")
	Says(t, submitted, "MALTGRID_API_TOKEN")
	Says(t, l.paste(withToken, l.after("Follow it with", submitted)).exits(0), "Run 1 (running")

	left := l.start(fit + link)
	left.says("waiting for a worker")
	left.signal(syscall.SIGINT)
	left.exits(130)
	cancelled := l.paste(withToken, l.after("Stop it with", left.stderr.String())).exits(0)

	following := l.start(fit + link)
	following.says("waiting for a worker")
	l.run("coordinator cancel 3 --server " + link)
	following.exits(130)
	l.run("coordinator cancel 1 --server " + link)
	status := l.run("coordinator status 1 --server " + link)

	l.paste("", serve.says("Workers join with: (worker .*)"))
	for _, resume := range []string{l.after("Go on with", status), l.after("Go on with", cancelled), l.after("goes on with", following.stderr.String())} {
		Says(t, l.paste(withToken, resume).exits(0), "Converged")
	}
}

// A message may name only flags that exist.
func TestEveryFlagInAMessageExists(t *testing.T) {
	l := newLab(t)
	helps := l.run("worker --help")
	for _, command := range []string{"fit", "serve", "export", "summary", "diagnose", "predict", "kfold"} {
		helps += l.run("coordinator --help " + command)
	}
	flag := regexp.MustCompile(`(?:^|[ "(])(--[a-z][a-z-]+)`)
	found := 0
	for _, pattern := range []string{"internal/*/*.go", "internal/*/*/*.go", "internal/*/*/*/*.go", "pkg/*/*.go"} {
		for _, path := range Must(filepath.Glob(filepath.Join(Root(), pattern)))(t) {
			hasFlagsOfPip := strings.HasSuffix(path, "stanli/install.go")
			if strings.HasSuffix(path, "_test.go") || strings.Contains(path, "fixture") || hasFlagsOfPip {
				continue
			}
			for _, match := range flag.FindAllStringSubmatch(string(Must(os.ReadFile(path))(t)), -1) {
				found++
				if !regexp.MustCompile(match[1] + `[=\s]`).MatchString(helps) {
					t.Errorf("%s speaks of %s", path, match[1])
				}
			}
		}
	}
	if found < 50 {
		t.Errorf("found only %d mentions", found)
	}
}

func TestWholeNumbersAsScriptsWriteThem(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --target gaussian --dim 2 --draws 1000 --warmup 20 --seed 100000 --steps 10 --thin 2")
	want := l.draws("")
	l.run("coordinator fit --target gaussian --dim 2.0 --draws 1_000 --warmup 2e1 --seed 1e+05 --steps 10L --thin 2.0 --workers 1.0")
	l.same(l.draws(""), want)
	l.write("grid.yaml", "{target: gaussian, dim: 2.0, draws: 1_000, warmup: 2.0e+1, seed: 1e+05, cells: [{steps: 1e1, thin: 2.0}]}")
	l.run("coordinator fit grid.yaml")
	l.same(l.draws(""), want)
}

func TestMissingTokensInAGridFileAndThroughTheServer(t *testing.T) {
	l := newLab(t)
	l.write("d.csv", "y,g\n1,NA\n2,NA\n4,NA\n-99,EU\n3,EU\n5,EU\n9,EU\n6,null\n")
	l.write("grid.yaml", "{data: d.csv, formula: y ~ g, family: linear, na: [-99, null], warmup: 50, draws: 50}")
	Says(t, l.run("coordinator fit grid.yaml"), "6 rows", "gNA", `"-99" in "y"; "null" in "g"`)
	l.start("coordinator serve --http 127.0.0.1:0").says("Dashboard")
	Says(t, l.run("coordinator fit grid.yaml --na", ""), "8 rows", "gnull")
}

func TestAnOversizedLibraryIsRefusedUnread(t *testing.T) {
	l := newLab(t)
	const terabyte = 1 << 40 // of holes, which take no space and would take long to read
	Check(t, os.Truncate(l.write("model.so", ""), terabyte))
	Says(t, l.refuses(2, "coordinator fit --stan model.so"), "model.so", "limit of 512 MiB")
	Says(t, l.refuses(2, "coordinator fit --stan model.so --server http://"+address()), "limit of 512 MiB")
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
