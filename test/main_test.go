//go:build unix

// Package test runs maltgrid as its users do, in real processes that talk over loopback.
//
// The test binary plays every program itself, as the variable ROLE tells it, so
// the race detector covers them too.
package test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/goleak"

	"github.com/maltgrid/maltgrid/internal/ui/cli"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/worker"
)

func TestMain(m *testing.M) {
	switch os.Getenv("ROLE") {
	case "coordinator":
		if os.Getenv("PACE") != "" {
			model.Register("paced", newPaced)
		}
		playCoordinator()
	case "worker":
		if os.Getenv("STOCK") == "" {
			model.Register("paced", newPaced)
		}
		worker.Main()
	case "broker":
		playBroker()
	}
	// These tests mostly wait for leases to run out, so more of them fit side by side than there are cores.
	if err := flag.Set("test.parallel", "10"); err != nil {
		panic(err)
	}
	flag.Parse()
	if timeout, err := time.ParseDuration(flag.Lookup("test.timeout").Value.String()); err == nil {
		patience = max(patience, timeout/2)
	}
	goleak.VerifyTestMain(m)
}

func playCoordinator() {
	if limit := uint64(0); json.Unmarshal([]byte(os.Getenv("DISK")), &limit) == nil {
		if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: limit, Max: limit}); err != nil {
			panic(err)
		}
	}
	status := cli.Run()
	if status == 0 {
		if err := goleak.Find(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			status = 99
		}
	}
	os.Exit(status)
}

func playBroker() {
	options, err := server.ProcessConfigFile(os.Args[1])
	if err != nil {
		panic(err)
	}
	s, err := server.NewServer(options)
	if err != nil {
		panic(err)
	}
	s.ConfigureLogger()
	s.Start()
	s.WaitForShutdown()
	os.Exit(0)
}

// paced is the paper's Student target, slowed by sleeping for as long as the worker's
// PACE says. So a run lasts as long as a test needs, and its draws stay the same.
type paced struct {
	sampler.Target
	pace time.Duration
	// These come from the run's data.
	Fault  string
	Labels []string
}

func (p *paced) Names() []string {
	if p.Labels != nil {
		return p.Labels
	}
	return chain.Names(p.Target)
}

func (*paced) Report(values, x []float64, _ uint64) { copy(values, x) }

func newPaced(config model.Config) (sampler.Target, error) {
	p := &paced{Target: model.Student(max(config.Dim, 3))}
	p.pace, _ = time.ParseDuration(os.Getenv("PACE"))
	if config.Data == nil {
		return p, nil
	}
	return p, json.Unmarshal(config.Data, p)
}

func (p *paced) Potential(x []float64) (float64, error) {
	if time.Sleep(p.pace); p.Fault == "panic" && math.Abs(x[0]) > 30 {
		panic("out in the tail")
	}
	return p.Target.Potential(x)
}

func (p *paced) Gradient(grad, x []float64) error {
	err := p.Target.Gradient(grad, x)
	if p.Fault == "gradient" {
		grad[1] *= 2
	}
	return err
}
