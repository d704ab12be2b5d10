package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"runtime"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/coordinator/snapshot"
	"github.com/maltgrid/maltgrid/internal/coordinator/summary"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/cputime"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// framingham returns the paper's model, as the grid file for its table gives it.
func framingham() catalog.Choice {
	file := must(os.Open("examples/paper/table-framingham.yaml"))
	defer file.Close()
	return must(plan.ReadOptions(file, "")).Model
}

// workersBlob prepares a regression on the given data, and returns what its workers would be sent.
func workersBlob(choice catalog.Choice, data io.Reader) io.WriterTo {
	choice.Data = "data.csv"
	inputs := plan.Inputs{Files: map[string]io.Reader{"data": data}}
	for _, blob := range must(plan.Prepare(context.Background(), plan.Fit, plan.Options{Model: choice}, inputs)).Blobs {
		if blob.ForWorkers {
			return blob.Content
		}
	}
	panic("the regression has no blob for workers")
}

func framinghamFlags() []string {
	m := framingham().Regression
	return []string{"--data", *data, "--formula", m.Formula, "--family", m.Family, "--prior", m.Prior}
}

const (
	longSweep  = "sweep --gamma 1,2 --steps 36 --step-size 0.025 --draws 10000"
	summaryRun = "sweep --target gaussian --gamma 1.5 --steps 8 --step-size 0.2 --draws 25000"
)

// speed is our figures on one vector path. Times are in seconds.
type speed struct {
	Path                               string
	ESSPerSecond                       float64
	Gradient, Iteration, Plain         float64
	Summary, SweepOverhead, TwoWorkers float64
}

func reportSpeed() {
	fresh(coordinator(summaryRun))
	output(coordinator("export -o", scratch("draws.csv")))
	peers := decode[struct{ Default, Dense, Gradient, Summary float64 }](
		output(exec.Command("Rscript", "bench/peers.R", *data, framingham().Regression.Formula, scratch("draws.csv"))))
	paths := []speed{child[speed]("speed", *data, "")}
	if paths[0].Path == "avx512" {
		paths = append(paths, child[speed]("speed", *data, "cpu.avx512f=off"))
	}
	line := func(work, peer string, figure func(speed) string) {
		cells := []string{work, peer}
		for _, s := range paths {
			cells = append(cells, figure(s))
		}
		row(cells...)
	}
	titles := []string{"Work", "Peer"}
	for _, s := range paths {
		titles = append(titles, s.Path)
	}
	header(titles...)
	for name, peer := range [...]float64{peers.Default, peers.Dense} {
		line("Framingham fit, worst ESS per CPU second", fmt.Sprintf("rstan %s: %.0f", [...]string{"defaults", "dense_e"}[name], peer), func(s speed) string {
			return fmt.Sprintf("%.0f (%.0f×)", s.ESSPerSecond, s.ESSPerSecond/peer)
		})
	}
	line("Framingham gradient", fmt.Sprintf("Stan: %.1f µs", 1e6*peers.Gradient), func(s speed) string {
		return fmt.Sprintf("%.2f µs (%.1f×)", 1e6*s.Gradient, peers.Gradient/s.Gradient)
	})
	line("MALT iteration, Gaussian d=50, L=8", fmt.Sprintf("plain Go: %.2f µs", 1e6*paths[0].Plain), func(s speed) string {
		return fmt.Sprintf("%.2f µs (%.1f×)", 1e6*s.Iteration, paths[0].Plain/s.Iteration)
	})
	line("Summary of 4 × 25,000 × 50, CPU", fmt.Sprintf("posterior: %.1f s", peers.Summary), func(s speed) string {
		return fmt.Sprintf("%.2f s (%.0f×)", s.Summary, peers.Summary/s.Summary)
	})
	line("CPU of an L=36 sweep through NATS and bbolt", "the bare sampler", func(s speed) string { return fmt.Sprintf("%.3f×", s.SweepOverhead) })
	line("Two one-slot workers on that sweep", "one", func(s speed) string { return fmt.Sprintf("%.2f×", s.TwoWorkers) })
}

func perCall(f func()) float64 {
	return median(3, func(int) float64 {
		r := testing.Benchmark(func(b *testing.B) {
			for b.Loop() {
				f()
			}
		})
		return r.T.Seconds() / float64(r.N)
	})
}

func maltConfig(gamma, steps, h float64) sampler.Config {
	return sampler.Config{Gamma: sampler.Fixed(gamma), Steps: sampler.Fixed(steps), StepSize: sampler.Fixed(h)}
}

func measureSpeed() speed {
	s := speed{Path: vec.Path()}
	var posterior []shown.Parameter
	s.ESSPerSecond = median(9, func(seed int) float64 {
		t := fresh(coordinator(fmt.Sprint("fit --draws 5000 --seed ", seed), framinghamFlags()...))
		posterior = t.Cells[0].Parameters
		return float64(t.Cells[0].WorstMomentESS()) / t.cpu
	})

	file := must(os.Open(*data))
	defer file.Close()
	var packed bytes.Buffer
	must(workersBlob(framingham(), file).WriteTo(&packed))
	target := must(glm.Unpack(packed.Bytes()))()
	x, grad := make([]float64, len(posterior)), make([]float64, len(posterior))
	for j, p := range posterior {
		x[j] = float64(p.Mean)
	}
	s.Gradient = perCall(func() { check(target.Gradient(grad, x)) })

	toy := must(sampler.New(model.Gaussian(50), maltConfig(1.5, 8, 0.2), make([]float64, 50), 0, [32]byte{}))
	s.Iteration, s.Plain = perCall(func() { toy.Step() }), perCall(plainMALT(50, 8, 1.5, 0.2))

	fresh(coordinator(summaryRun))
	s.Summary = median(3, func(int) float64 { return summaryCPU() })

	s.SweepOverhead = median(7, func(int) float64 { return fresh(coordinator(longSweep, framinghamFlags()...)).cpu / bareCPU(target, x) })
	s.TwoWorkers = median(7, func(int) float64 { return withWorkers(1) / withWorkers(2) })
	return s
}

// summaryCPU returns the time to summarise the scratch store's run afresh, reading and checking the draws included.
func summaryCPU() float64 {
	s := must(store.Open(scratch("bench.db"), store.Options{ReadOnly: true}))
	defer s.Close()
	run := must(snapshot.Load(s, "1"))
	// Two collections empty the pool of workspaces, and one thread makes elapsed time CPU time.
	runtime.GC()
	runtime.GC()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	began := time.Now()
	must(summary.New().Summarise(context.Background(), run.Source(0)))
	return time.Since(began).Seconds()
}

// bareCPU returns the time of longSweep's iterations with nothing around them.
func bareCPU(target sampler.Target, start []float64) float64 {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	began := cputime.Thread()
	for gamma := range 2 {
		s := must(sampler.New(target, maltConfig(float64(gamma+1), 36, 0.025), start, 0, [32]byte{}))
		for range 4 * (1000 + 10_000) {
			s.Step()
		}
	}
	return (cputime.Thread() - began).Seconds()
}

func freeAddress() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().String()
}

// withWorkers returns the wall time of longSweep on worker processes of one slot.
func withWorkers(n int) float64 {
	address := freeAddress()
	sweep := coordinator(longSweep+" --workers 0 --token bench --listen "+address, framinghamFlags()...)
	var workers []*exec.Cmd
	sweep.Stderr = onListening(func() {
		for range n {
			worker := exec.Command(scratch("worker"), "--slots", "1", "--token", "bench", "--nats", address)
			check(worker.Start())
			workers = append(workers, worker)
		}
	})
	wall := fresh(sweep).wall
	for _, worker := range workers {
		check(worker.Process.Kill())
		_ = worker.Wait() // it reports the kill
	}
	return wall
}

// onListening is a coordinator's stderr that calls a function when workers may join.
type onListening func()

func (f onListening) Write(p []byte) (int, error) {
	if bytes.Contains(p, []byte("Workers join")) {
		f()
	}
	return len(p), nil
}
