//go:build unix && integration

package test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// clone makes a fresh clone of the last commit, with no ../shared beside it.
func (l *lab) clone() string {
	l.run("git clone --quiet file://" + Root() + " src/maltgrid")
	return l.path("src/maltgrid")
}

// shell runs a bash script that must succeed, and returns its stdout.
func (l *lab) shell(folder, script string) string {
	l.Helper()
	return l.run("bash -euc", "cd "+folder+"\n"+script)
}

// sweepAndFit requires a built coordinator to do its two main jobs.
func (l *lab) sweepAndFit(program string) {
	l.Helper()
	Says(l, l.run(program+" sweep --target gaussian --dim 5 --gamma 1,2 --steps 4 --step-size 0.4"), "Best: cell")
	Says(l, l.run(program+" fit --target student --dim 5"), "Converged")
}

// fence matches a fenced block of Markdown, with its language and its content as groups.
var fence = regexp.MustCompile("(?s)```(\\w*)\n(.*?)```")

// readmeExamples returns the commands in a README's sh blocks, and the lines of output in its text blocks.
func readmeExamples(readme string) (script string, shown []string) {
	elsewhere := map[string]bool{"go test ./...": true, "docker compose up": true} // .ci/run and TestCompose run these
	for _, block := range fence.FindAllStringSubmatch(readme, -1) {
		language, content := block[1], block[2]
		for line := range strings.Lines(content) {
			command, _, _ := strings.Cut(line, "#")
			switch {
			case language == "sh" && !elsewhere[strings.TrimSpace(command)]:
				script += line
			case language == "text" && strings.TrimSpace(line) != "…":
				shown = append(shown, line)
			}
		}
	}
	return script, shown
}

// asOnEveryProcessor takes the figures out of some output, unless this processor makes the very draws that the docs show.
func asOnEveryProcessor(output string) string {
	if strings.HasPrefix(vec.Path(), "avx") {
		return output
	}
	return regexp.MustCompile(`[-\d. ]+`).ReplaceAllString(output, " ")
}

func TestTheCommandsOfTheREADMEAndTheWorkedAnalysisWork(t *testing.T) {
	l := newEarlyLab(t)
	checkout := l.clone()
	for _, page := range []string{"README.md", "docs/analysis.md"} {
		script, shown := readmeExamples(l.read("src/maltgrid/" + page))
		installInLab := fmt.Sprintf("export GOBIN=%s PATH=%[1]s:$PATH; rm -f maltgrid.db\n", l.path("bin"))
		printed := l.shell(checkout, installInLab+script)
		for _, line := range shown {
			Says(t, asOnEveryProcessor(printed), asOnEveryProcessor(line))
		}
		if len(shown) == 0 {
			t.Errorf("%s shows no output", page)
		}
	}
	l.sweepAndFit(l.path("bin/coordinator"))
	changed := l.shell(checkout, "go run ./tools/synthetic > examples/synthetic-trial.csv\n"+
		"go run ./tools/synthetic -clinics > examples/synthetic-clinics.csv; git status --porcelain")
	if changed != "" {
		t.Errorf("the commands leave changes in the checkout:\n%s", changed)
	}
}

func TestEveryCommandsHelpHasAnExample(t *testing.T) {
	l := newLab(t)
	_, list, _ := strings.Cut(l.run("coordinator"), "Commands:\n")
	commands := regexp.MustCompile(`(?m)^  ([\w-]+)  `).FindAllStringSubmatch(list, -1)
	for _, command := range commands {
		Says(t, l.run("coordinator --help "+command[1]), "Example:\n\n    coordinator "+command[1])
	}
	Says(t, l.run("worker --help"), "Example:")
	if len(commands) < 14 {
		t.Errorf("found only %d commands", len(commands))
	}
}

func TestTheReleaseArchiveWorks(t *testing.T) {
	l := openLab(t)
	platform := runtime.GOOS + "/" + runtime.GOARCH
	l.shell(Root(), "go run ./tools/release -version v9.9.9 -platforms "+platform+" -o "+l.dir)
	l.shell(l.dir, "shasum -a 256 --check SHA256SUMS; tar -xzf maltgrid-*.tar.gz --strip-components=1")
	Says(t, l.run("./coordinator --version")+l.run("./worker --version"), "coordinator v9.9.9", "worker v9.9.9")
	l.sweepAndFit("./coordinator")
	Says(t, l.run("./coordinator fit --stan "+CompileC(t, stanSource)+l.stanData("none")), "b[2,1]")

	// The archive's stanli is the only one in reach.
	Says(t, l.run(withoutStanli+"./coordinator fit --stan examples/schools.stan --data examples/schools.json"), "Converged")
	Says(t, l.read("stanli/LICENSE")+l.read("stanli/THIRD_PARTY_LICENSES.md"), "Redistribution and use", "Eigen")

	l.hasTheReleasesWheel("9.9.9")
}

func TestAStaticBuildSaysWhatItLacks(t *testing.T) {
	l := openLab(t)
	// With -trimpath, most packages are those that were compiled for the release archive.
	l.shell(Root(), "CGO_ENABLED=0 go build -trimpath -tags nostan -o "+l.dir+" ./cmd/...")
	l.sweepAndFit("./coordinator")
	Says(t, l.refuses(2, "./coordinator fit --stan "+CompileC(t, stanSource)), "cannot load Stan models", "nostan")
	Says(t, l.refuses(2, "MALTGRID_PYTHON=/none ./worker --allow-native --nats "+address()), "cannot load Stan models")
	if runtime.GOOS == "linux" {
		Says(t, l.refuses(1, "ldd ./worker"), "not a dynamic executable")
	}
}

func TestAModuleOutsideBuildsItsOwnWorker(t *testing.T) {
	l := newLab(t)
	l.write("main.go", string(Must(os.ReadFile(filepath.Join(Root(), "examples/custom-worker/main.go")))(t)))
	l.shell(l.dir, "go mod init example.org/banana; go mod edit -replace github.com/maltgrid/maltgrid="+Root())
	l.shell(l.dir, "go mod tidy; go build -o banana .")
	coordinator := l.start("coordinator sweep --target banana --sampler malt,rhmc --draws 5000 --json --listen " + address())
	l.start("./banana" + coordinator.says("Workers join with: worker( .*)"))
	coordinator.exits(0)
	y := l.report("summary").Best().Parameters[1]
	Near(t, "the mean of y", y.Mean, 0.25, 4*float64(y.MCSEMean))
	Says(t, l.shell(Root(), "go run ./examples/library"), "lambda: mean 3.0, sd 0.9, converged: true")
}
