//go:build unix

// Package test runs maltgrid as its users do, in real processes that talk over loopback.
//
// The test binary plays every program itself, as the variable ROLE tells it, so
// the race detector covers them too. More variables, written before a command, vary the programs:
//
//	PACE=5ms   each potential of the target "paced" takes this long on average; a coordinator has that target only with PACE
//	HANG=path  each potential of that target waits for as long as this file exists
//	STOCK=1    the worker lacks that target, as the stock worker does
//	DISK=3000  the coordinator can write no file of more bytes than this
package test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"strconv"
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
	// Most of these processes are so brief that garbage collection at Go's default pace would take a quarter of their time.
	debug.SetGCPercent(400)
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
	// It is newLab that limits how many tests run at once, so this is more than there are tests.
	if err := flag.Set("test.parallel", "1000"); err != nil {
		panic(err)
	}
	flag.Parse()
	if timeout, err := time.ParseDuration(flag.Lookup("test.timeout").Value.String()); err == nil {
		patience = max(patience, timeout/2)
	}
	goleak.VerifyTestMain(m)
}

// exitLeaked is the status of a coordinator that succeeded but left a goroutine running. No real command uses it.
const exitLeaked = 99

func playCoordinator() {
	if limit, err := strconv.ParseUint(os.Getenv("DISK"), 10, 64); err == nil {
		if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: limit, Max: limit}); err != nil {
			panic(err)
		}
	}
	status := cli.Run()
	if status == 0 {
		if err := goleak.Find(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			status = exitLeaked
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
	pace      time.Duration
	owed      time.Duration // the sleep that is due for the potentials so far
	hangWhile string

	// These come from the run's data.
	Fault  string   // "panic" panics far out in the tail, and "gradient" gets one derivative wrong
	Labels []string // the names of the parameters, if not the usual ones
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
	p.hangWhile = os.Getenv("HANG")
	if config.Data == nil {
		return p, nil
	}
	return p, json.Unmarshal(config.Data, p)
}

func (p *paced) Potential(x []float64) (float64, error) {
	const farOut = 30                           // only a step size that is much too large gets here
	const shortestSleep = 40 * time.Millisecond // waking costs far more CPU time than a potential does
	p.owed += p.pace
	if p.owed >= shortestSleep {
		time.Sleep(p.owed)
		p.owed = 0
	}
	for p.hangWhile != "" && exists(p.hangWhile) {
		time.Sleep(100 * time.Millisecond)
	}
	if p.Fault == "panic" && math.Abs(x[0]) > farOut {
		panic("out in the tail")
	}
	return p.Target.Potential(x)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (p *paced) Gradient(grad, x []float64) error {
	err := p.Target.Gradient(grad, x)
	if p.Fault == "gradient" {
		grad[1] *= 2
	}
	return err
}
