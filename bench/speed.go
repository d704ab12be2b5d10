package main

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/analysis/summary"
	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/cputime"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const (
	// longSweep is the paper's Framingham cell at two dampings.
	longSweep = "sweep --gamma 1,2 --steps 36 --step-size 0.025 --draws 10000"
	// summaryRun makes the draws that we and posterior both summarise.
	summaryRun = "sweep --target gaussian --gamma 1.5 --steps 8 --step-size 0.2 --draws 25000"
)

// speed is our figures on one vector path. Times are in seconds.
type speed struct {
	Path          string
	ESSPerSecond  float64 // of a Framingham fit: the worst ESS over the CPU time
	Gradient      float64 // one of Framingham
	Iteration     float64 // one of MALT on the Gaussian
	Plain         float64 // the same by plainMALT
	Summary       float64 // of summaryRun
	SweepOverhead float64 // the CPU time of longSweep over that of its bare iterations
	TwoWorkers    float64 // how many times faster two workers finish longSweep than one
	TwoCores      float64 // the same for its bare iterations on two threads, which is all that the machine allows
}

// peerSpeed is what peers.R prints. Times are in seconds.
type peerSpeed struct {
	Default, Dense    float64 // rstan's worst ESS per CPU second, with its default metric and a dense one
	Gradient, Summary float64
}

func reportSpeed() {
	peers := measurePeers()
	paths := []speed{child[speed](speedPart, *data, "")}
	if paths[0].Path == "avx512" {
		paths = append(paths, child[speed](speedPart, *data, "cpu.avx512f=off"))
	}
	printSpeed(peers, paths)
}

func measurePeers() peerSpeed {
	fresh(coordinator(summaryRun))
	draws := scratch("draws.csv")
	output(coordinator("export -o", draws))
	return decode[peerSpeed](output(exec.Command("Rscript", "bench/peers.R", *data, framingham().Regression.Formula, draws)))
}

// printSpeed prints a table with a column for each vector path.
func printSpeed(peers peerSpeed, paths []speed) {
	titles := []string{"Work", "Peer"}
	for _, s := range paths {
		titles = append(titles, s.Path)
	}
	header(titles...)

	line := func(work, peer string, figure func(speed) string) {
		cells := []string{work, peer}
		for _, s := range paths {
			cells = append(cells, figure(s))
		}
		row(cells...)
	}
	fitLine := func(settings string, peer float64) {
		line("Framingham fit, worst ESS per CPU second", fmt.Sprintf("rstan %s: %.0f", settings, peer), func(s speed) string {
			return fmt.Sprintf("%.0f (%.0f×)", s.ESSPerSecond, s.ESSPerSecond/peer)
		})
	}
	fitLine("defaults", peers.Default)
	fitLine("dense_e", peers.Dense)
	line("Framingham gradient", fmt.Sprintf("Stan: %.1f µs", 1e6*peers.Gradient), func(s speed) string {
		return fmt.Sprintf("%.2f µs (%.1f×)", 1e6*s.Gradient, peers.Gradient/s.Gradient)
	})
	line("MALT iteration, Gaussian d=50, L=8", fmt.Sprintf("plain Go: %.2f µs", 1e6*paths[0].Plain), func(s speed) string {
		return fmt.Sprintf("%.2f µs (%.1f×)", 1e6*s.Iteration, paths[0].Plain/s.Iteration)
	})
	line("Summary of 4 × 25,000 × 50, CPU", fmt.Sprintf("posterior: %.1f s", peers.Summary), func(s speed) string {
		return fmt.Sprintf("%.2f s (%.0f×)", s.Summary, peers.Summary/s.Summary)
	})
	line("CPU of an L=36 sweep through NATS and bbolt", "the bare sampler", func(s speed) string {
		return fmt.Sprintf("%.3f×", s.SweepOverhead)
	})
	line("Two one-slot workers on that sweep", "one", func(s speed) string { return fmt.Sprintf("%.2f×", s.TwoWorkers) })
	line("Two bare samplers on that sweep", "one", func(s speed) string { return fmt.Sprintf("%.2f×", s.TwoCores) })
}

// perCall returns the seconds that a call of f takes.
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

	target := framinghamTarget()
	x := make([]float64, len(posterior))
	grad := make([]float64, len(posterior))
	for j, p := range posterior {
		x[j] = float64(p.Mean)
	}
	s.Gradient = perCall(func() { check(target.Gradient(grad, x)) })

	const gamma, steps, h = 1.5, 8, 0.2 // as in summaryRun
	toy := must(sampler.New(model.Gaussian(gaussianDim), maltConfig(gamma, steps, h), make([]float64, gaussianDim), 0, [32]byte{}))
	s.Iteration = perCall(func() { toy.Step() })
	s.Plain = perCall(plainMALT(gaussianDim, steps, gamma, h))

	fresh(coordinator(summaryRun))
	s.Summary = median(3, func(int) float64 { return summaryCPU() })

	s.SweepOverhead = median(7, func(int) float64 {
		return fresh(coordinator(longSweep, framinghamFlags()...)).cpu / bareCPU(target, x)
	})
	s.TwoWorkers = median(7, func(int) float64 { return withWorkers(1) / withWorkers(2) })
	s.TwoCores = median(3, func(int) float64 { return 2 * bareWall(1, x) / bareWall(2, x) })
	return s
}

// summaryCPU returns the time to summarise the scratch store's run afresh, reading and checking the draws included.
func summaryCPU() float64 {
	s := must(store.Open(scratchStore(), store.Options{ReadOnly: true}))
	defer s.Close()
	run := must(snapshot.Load(s, "1"))
	// Two collections empty the pool of workspaces, and one thread makes elapsed time CPU time.
	runtime.GC()
	runtime.GC()
	threads := runtime.GOMAXPROCS(1)
	defer runtime.GOMAXPROCS(threads)
	began := time.Now()
	must(summary.New().Summarise(context.Background(), run.Source(0)))
	return time.Since(began).Seconds()
}

// bareCPU returns the time of longSweep's iterations with nothing around them.
func bareCPU(target sampler.Target, start []float64) float64 {
	const steps, h, draws = 36, 0.025, 10_000 // as in longSweep
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	began := cputime.Thread()
	for _, gamma := range []float64{1, 2} {
		s := must(sampler.New(target, maltConfig(gamma, steps, h), start, 0, [32]byte{}))
		for range plan.DefaultChains * (plan.DefaultWarmup + draws) {
			s.Step()
		}
	}
	return (cputime.Thread() - began).Seconds()
}

// bareWall returns the elapsed time of so many threads that each make longSweep's iterations.
func bareWall(threads int, start []float64) float64 {
	var targets []sampler.Target
	for range threads {
		targets = append(targets, framinghamTarget())
	}
	var running sync.WaitGroup
	began := time.Now()
	for _, target := range targets {
		running.Go(func() { bareCPU(target, start) })
	}
	running.Wait()
	return time.Since(began).Seconds()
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
