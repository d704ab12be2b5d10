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
)

// A stack is the compose file's services, under a project name of their own.
type stack struct {
	*lab
	project, compose string
}

func newStack(l *lab) *stack {
	if exec.Command("docker", "info").Run() != nil {
		l.Skip("needs a Docker engine")
	}
	s, program := &stack{lab: l, project: fmt.Sprint("maltgridtest", os.Getpid())}, "docker-compose"
	if exec.Command("docker", "compose", "version").Run() == nil {
		program = "docker compose"
	}
	l.Cleanup(func() { l.run(filepath.Join(Root(), "test/testdata/stand-ins.sh"), "remove") })
	buildKit := l.run(filepath.Join(Root(), "test/testdata/stand-ins.sh"), "make", Root())
	port := func() string {
		_, number, _ := net.SplitHostPort(address())
		return number
	}
	s.compose = fmt.Sprintf("%s MALTGRID_NATS_PORT=%s MALTGRID_HTTP_PORT=%s %s -p %s -f %s ", buildKit, port(), port(), program, s.project, filepath.Join(Root(), "docker-compose.yml"))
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

func TestCompose(t *testing.T) {
	s := newStack(openLab(t))
	s.run(s.compose + "up --build --detach")
	var link string
	s.await("the link", func() (printed bool) {
		_, link, printed = strings.Cut(s.run(s.compose+"logs --no-color coordinator"), "Dashboard: ")
		return printed
	})
	server := " --server " + strings.Fields(link)[0]
	first := s.awaitStatus("the example sweep", server, func(r *shown.Run) bool { return r.State == shown.Done })
	Says(t, first.Verdict, "Best: cell")
	for _, service := range []string{"nats", "coordinator", "worker"} {
		id := s.containers(service)[0]
		s.await(service+" to be healthy", func() bool { return s.inspect(id, "{{.State.Health.Status}}") == "healthy" })
		if user, ports := s.inspect(id, "{{.Config.User}}"), s.run("docker port "+id); user != "65532:65532" || strings.Count(ports, "\n") != strings.Count(ports, "-> 127.0.0.1:") {
			t.Errorf("%s runs as %q and publishes %s", service, user, ports)
		}
	}

	// No machine finishes this run. What it has when the faults are over must be how an undisturbed one begins.
	const fit = "coordinator fit --target student --dim 20 --chains 8 --warmup 1 --thin 20000 --draws "
	s.run(fit + "1000000 --detach" + server)
	workers := func(n int) {
		s.awaitStatus(fmt.Sprint(n, " busy workers"), server, func(r *shown.Run) bool {
			return len(r.Workers) == n && r.Workers[0].Busy > 0 && r.Workers[n-1].Busy > 0
		})
	}
	workers(1)
	s.run(s.compose + "up --detach --no-recreate --scale worker=4 worker")
	workers(4)
	cut, network := s.containers("worker")[0], s.project+"_default"
	s.run("docker network disconnect " + network + " " + cut)
	workers(3)
	s.run("docker network connect " + network + " " + cut)
	workers(4)
	s.run(s.compose + "up --detach --no-recreate --scale worker=1 worker")
	workers(1)
	s.run(s.compose + "restart coordinator")
	workers(1)
	atLastFault := s.report("status" + server).Cells[0].Draws
	s.awaitStatus("draws after the last fault", server, func(r *shown.Run) bool { return r.Cells[0].Draws > atLastFault+atLastFault/4 })
	s.run("coordinator cancel" + server)

	s.run(fmt.Sprint(fit, s.report("status" + server).Cells[0].Draws))
	s.same(s.run("coordinator export"+server), s.draws(""))
	if list := s.run("coordinator list" + server); strings.Count(list, "\n") != 3 {
		t.Errorf("a restart ran the example again:\n%s", list)
	}
}
