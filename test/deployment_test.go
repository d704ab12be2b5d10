//go:build unix

package test

import (
	"os"
	"sync"
	"syscall"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// With CRASH=panic or CRASH=fatal, a worker has the target "crashing", which brings it down in a way that nothing can recover.
func init() {
	crash := map[string]func(){
		"panic": func() { panic("in a goroutine of the model's own") },
		"fatal": new(sync.Mutex).Unlock,
	}[os.Getenv("CRASH")]
	if crash == nil {
		return
	}
	model.Register("crashing", func(model.Config) (sampler.Target, error) {
		go crash()
		select {}
	})
}

// The systemd unit restarts a worker unless it exits with 2.
func TestACrashedWorkerDoesNotExitAsOnBadUsage(t *testing.T) {
	l := newLab(t)
	for crash, says := range map[string]string{"panic": "panic: in a goroutine", "fatal": "fatal error: sync: unlock"} {
		at := address()
		l.start("coordinator fit --target crashing --workers 0 --store " + crash + ".db --token " + token + " --listen " + at)
		worker := l.start("CRASH=" + crash + " worker --slots 1 --token " + token + " --nats " + at)
		l.await("the crash", func() bool { return !worker.alive() })
		Says(t, worker.stderr.String(), says)
		worker.stderr.text.Reset() // or the lab would fail the test for the panic
		status := worker.cmd.ProcessState.Sys().(syscall.WaitStatus)
		if status.Signal() != syscall.SIGABRT {
			t.Errorf("after a %s the worker ends with %v", crash, worker.cmd.ProcessState)
		}
	}
}

func TestHealthIsOfTheNamedWorkerAlone(t *testing.T) {
	l := newEarlyLab(t)
	at := address()
	worker := "worker --token " + token + " --nats " + at
	l.start("coordinator serve --workers 0 --http 127.0.0.1:0 --token " + token + " --listen " + at).says("Dashboard")
	for _, name := range []string{"node-2", "node-abcde"} {
		l.start(worker + " --name " + name).says("worker ready")
		l.run(worker + " --health --name " + name)
	}
	Says(t, l.refuses(1, worker+" --health --name node"), "no heartbeat from a worker called node")
}
