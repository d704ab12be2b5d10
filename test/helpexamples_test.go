//go:build unix && integration

package test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// examples returns the example commands in the help of the coordinator and of each of its commands.
func (l *lab) examples() (lines []string) {
	helps := l.run("coordinator")
	_, list, _ := strings.Cut(helps, "Commands:\n")
	for _, command := range regexp.MustCompile(`(?m)^  (\w+)  `).FindAllStringSubmatch(list, -1) {
		helps += l.run("coordinator --help " + command[1])
	}
	for _, example := range regexp.MustCompile(`(?m)^ +(coordinator .*)$`).FindAllStringSubmatch(helps, -1) {
		lines = append(lines, example[1])
	}
	return lines
}

func TestEveryExampleInTheHelpWorks(t *testing.T) {
	l := newLab(t)
	Check(t, os.Symlink(filepath.Join(Root(), "examples"), l.path("examples")))
	// The examples speak of run 3 and its cell 2, of new rows, of schools, and of four files from Stan.
	l.write("new.csv", "y,school\n1,a\n0,b\n1,c\n1,a\n0,b\n")
	for range 3 {
		l.run("coordinator sweep --data new.csv --family logistic --formula y~1 --chains 4 --draws 100 --gamma 1,2,3 --steps 1 --step-size 1")
	}
	l.run("coordinator export --format stan-csv -o output.csv")

	// Only their addresses are changed, to free ones on loopback.
	broker := address()
	onLoopback := strings.NewReplacer("coordinator.example:4222", broker, ":4222", broker, "127.0.0.1:8080", address())
	examples := l.examples()
	serve, others := examples[len(examples)-1], examples[:len(examples)-1]
	l.paste("MALTGRID_TOKEN=secret", onLoopback.Replace(serve)).says("Dashboard")
	worker := regexp.MustCompile(`MALTGRID_TOKEN=.*`).FindString(l.run("worker --help"))
	l.paste("", onLoopback.Replace(worker))
	l.awaitStatus("the worker beside serve's own", "3", func(r *shown.Run) bool { return len(r.Workers) == 2 })
	for _, line := range others {
		if strings.HasPrefix(line, "coordinator cancel") {
			l.run("coordinator resume 3 --draws 1e9 --detach")
		}
		l.paste("", line).exits(0)
	}
	if len(others) < 15 {
		t.Errorf("found only %d examples", len(others))
	}
}
