//go:build unix && integration

package test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

// A stack is the compose file's services, under a project name of their own.
type stack struct {
	*lab
	project string
	compose string // the start of a compose command on this project
}

// composeProgram returns Docker's compose plugin if it is there, and otherwise the older program.
func composeProgram() string {
	if err := exec.Command("docker", "compose", "version").Run(); err != nil {
		return "docker-compose"
	}
	return "docker compose"
}

func freePort() string {
	_, port, _ := net.SplitHostPort(address())
	return port
}

func newStack(l *lab) *stack {
	if err := exec.Command("docker", "info").Run(); err != nil {
		l.Skip("needs a Docker engine")
	}
	standIns := filepath.Join(Root(), "test/testdata/stand-ins.sh")
	l.Cleanup(func() { l.run(standIns, "remove") })
	buildKit := l.run(standIns, "make", Root())

	s := &stack{lab: l, project: fmt.Sprint("maltgridtest", os.Getpid())}
	variables := fmt.Sprintf("%s MALTGRID_ALLOW_NATIVE=true MALTGRID_NATS_PORT=%s MALTGRID_HTTP_PORT=%s", buildKit, freePort(), freePort())
	s.compose = fmt.Sprintf("%s %s -p %s -f %s ", variables, composeProgram(), s.project, filepath.Join(Root(), "docker-compose.yml"))
	l.Cleanup(func() {
		if l.Failed() {
			l.Log(l.run(s.compose + "logs --tail 30"))
		}
		l.run(s.compose + "down --volumes --rmi local --timeout 5")
	})
	return s
}

func (s *stack) containers(service string) []string {
	return strings.Fields(s.run(s.compose + "ps -q " + service))
}

func (s *stack) inspect(container, format string) string {
	return strings.TrimSpace(s.run("docker inspect "+container+" --format", format))
}

// awaitServer returns the flag that reaches the coordinator, once that has printed its link.
func (s *stack) awaitServer() string {
	var link string
	s.await("the link", func() (printed bool) {
		_, link, printed = strings.Cut(s.run(s.compose+"logs --no-color coordinator"), "Dashboard: ")
		return printed
	})
	return " --server " + strings.Fields(link)[0]
}

// isHealthyAndConfined requires a service to become healthy, to run without privilege and to publish only on loopback.
func (s *stack) isHealthyAndConfined(service string) {
	const nonroot = "65532:65532" // the user and group that the Dockerfile and the compose file name
	id := s.containers(service)[0]
	s.await(service+" to be healthy", func() bool { return s.inspect(id, "{{.State.Health.Status}}") == "healthy" })
	user := s.inspect(id, "{{.Config.User}}")
	ports := s.run("docker port " + id)
	onlyLoopback := strings.Count(ports, "\n") == strings.Count(ports, "-> 127.0.0.1:")
	if user != nonroot || !onlyLoopback {
		s.Errorf("%s runs as %q and publishes %s", service, user, ports)
	}
}

// disturb adds workers, cuts one off, removes some and restarts the coordinator. After each, the workers must be busy.
func (s *stack) disturb(server string) {
	awaitWorkers := func(n int) {
		s.awaitPrintedStatus(fmt.Sprint(n, " busy workers"), server, func(r *shown.Run) bool {
			return len(r.Workers) == n && r.Workers[0].Busy > 0 && r.Workers[n-1].Busy > 0
		})
	}
	awaitWorkers(1)
	s.run(s.compose + "up --detach --no-recreate --scale worker=4 worker")
	awaitWorkers(4)
	cutOff := s.containers("worker")[0]
	network := s.project + "_default"
	s.run("docker network disconnect " + network + " " + cutOff)
	awaitWorkers(3)
	s.run("docker network connect " + network + " " + cutOff)
	awaitWorkers(4)
	s.run(s.compose + "up --detach --no-recreate --scale worker=1 worker")
	awaitWorkers(1)
	s.run(s.compose + "restart coordinator")
	awaitWorkers(1)
}

// fitsOwnFile runs the commands that docs/fleet.md gives for that, and requires the draws of the same fit without Docker.
func (s *stack) fitsOwnFile() {
	manual := string(Must(os.ReadFile(filepath.Join(Root(), "docs/fleet.md")))(s))
	const example = "examples/synthetic-trial.csv"
	var script string
	for _, block := range fence.FindAllStringSubmatch(manual, -1) {
		if content := block[2]; strings.Contains(content, example) {
			script = strings.ReplaceAll(content, example, "trial.csv")
		}
	}
	s.run("cp", filepath.Join(Root(), example), "trial.csv")
	printed := s.shell(s.dir, strings.ReplaceAll(script, "docker compose ", s.compose))
	Says(s, printed, "armtreated", "Converged")
	Says(s, s.read("report.html"), "armtreated", "</html>")
	s.run("coordinator fit --store own.db --data trial.csv --family logistic --formula recovered~arm+age")
	s.same(s.read("draws.csv"), s.draws("--store own.db"))
}

func TestCompose(t *testing.T) {
	s := newStack(openLab(t))
	s.run(s.compose + "up --build --detach")
	server := s.awaitServer()
	first := s.awaitPrintedStatus("the example sweep", server, func(r *shown.Run) bool { return r.State == shown.Done })
	Says(t, first.Verdict, "Best: cell")
	for _, service := range []string{"nats", "coordinator", "worker"} {
		s.isHealthyAndConfined(service)
	}
	// This is the first place where Go looks for the CAs to trust.
	Says(t, s.run(s.compose+"exec -T worker cat /etc/ssl/certs/ca-certificates.crt"), "BEGIN CERTIFICATE")
	s.fitsOwnFile()
	Says(t, s.run("coordinator fit "+schoolsFlags()+server), "Converged")

	// No machine finishes this run. What it has when the faults are over must be how an undisturbed one begins.
	const fit = "coordinator fit --target student --dim 20 --chains 8 --warmup 1 --thin 20000 --draws "
	s.run(fit + "1000000 --detach" + server)
	s.disturb(server)
	atLastFault := s.report("status" + server).Cells[0].Draws
	s.awaitPrintedStatus("draws after the last fault", server, func(r *shown.Run) bool {
		return r.Cells[0].Draws > atLastFault+atLastFault/4
	})
	s.run("coordinator cancel" + server)

	s.run(fmt.Sprint(fit, s.report("status" + server).Cells[0].Draws))
	s.same(s.run("coordinator export"+server), s.draws(""))
	if list := s.run("coordinator list --json" + server); len(parse[api.Listing](t, list).Runs) != 4 {
		t.Errorf("a restart ran the example again:\n%s", list)
	}
}
