package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/worker"
)

const lightModel = "sweep --target gaussian --gamma 1.5 --steps 8 --step-size 0.2 "

func reportScale() {
	header("Coordinator alone, remote workers", "Wall", "CPU", "Cost")
	const chains = 10_000
	fleet := onFleet(1000, fmt.Sprint("--dim 2 --warmup 100 --draws 100 --chains ", chains))
	if c := fleet.Cells[0]; c.Draws != 100 || c.SummaryDraws != 100 || c.FailedChains > 0 {
		log.Panicf("draws are missing: %+v", c)
	}
	row(fmt.Sprintf("%d worker connections, %d chains of one block", len(fleet.Workers), chains), seconds(fleet.wall), seconds(fleet.cpu),
		fmt.Sprintf("%.2f ms per task and block", 1e3*fleet.cpu/chains))
	const bulkBytes = 4 * 250_000 * 55 * 8
	bulk := onFleet(1, "--draws 250000")
	row("4 × 250,000 × 50 draws, summary included", seconds(bulk.wall), seconds(bulk.cpu), fmt.Sprintf("%.1f ns per byte", 1e9*bulk.cpu/bulkBytes))

	header("4 × 1,000,000 × 50 draws", "Figure")
	for i, command := range []string{lightModel + "--draws 1000000", "summary --functions", "export -o " + os.DevNull, "export --format zarr -o " + scratch("draws.zarr")} {
		if i == 0 {
			check(os.RemoveAll(scratch("bench.db")))
		}
		row("Peak heap of "+[...]string{"the run", "a summary with test functions", "a CSV export", "a Zarr export"}[i], fmt.Sprintf("%d MB", peakHeap(coordinator(command))))
	}
	check(os.RemoveAll(scratch("draws.zarr")))
	row("Store over raw draws", fmt.Sprintf("%.2f×", float64(must(os.Stat(scratch("bench.db"))).Size())/(4*1e6*50*8)))

	header("Ten times the", "From", "To", "Time")
	tenfold := func(what string, small int, run func(n int) float64) {
		from, to := median(3, func(int) float64 { return run(small) }), median(3, func(int) float64 { return run(10 * small) })
		row(what, fmt.Sprintf("%d: %s", small, seconds(from)), fmt.Sprintf("%d: %s", 10*small, seconds(to)), fmt.Sprintf("%.1f×", to/from))
	}
	tenfold("draws", 100_000, func(n int) float64 { return fresh(coordinator(fmt.Sprint(lightModel, "--draws ", n))).wall })
	tenfold("cells", 100, func(n int) float64 {
		return fresh(coordinator(fmt.Sprint("sweep --target gaussian --dim 10 --steps 8 --step-size 0.2 --gamma 1:", n))).wall
	})
	tenfold("rows, loaded", 100_000, func(n int) float64 { return child[load]("load", wideFile(n), "").Seconds })
	for _, rows := range []int{10_000, 100_000} {
		tenfold("rows, fitted", rows, func(n int) float64 {
			return fresh(coordinator("fit --family logistic --formula y~. --warmup 200 --draws 300 --data", wideFile(n))).wall
		})
	}
	fmt.Printf("\nLoading 1,000,000 × 20 peaks at %.2f times its size as float64.\n", child[load]("load", wideFile(1_000_000), "").Bytes/(1e6*20*8))
}

func seconds(s float64) string { return fmt.Sprintf("%.3g s", s) }

// onFleet runs the light model on workers in this process, each with its own TCP connection.
func onFleet(workers int, flags string) timing {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	address := freeAddress()
	// The coordinator must not start until all are connected, so it is given the run only then.
	check(os.RemoveAll(scratch("bench.db")))
	server := coordinator("serve --workers 0 --http 127.0.0.1:0 --log-level info --token bench --listen " + address)
	logs := must(server.StderrPipe())
	check(server.Start())
	defer func() { _ = server.Process.Kill() }()
	for range workers {
		running.Go(func() { check(worker.Run(ctx, worker.Config{NATS: address, Token: "bench", Slots: 1})) })
	}
	for lines, joined := bufio.NewScanner(logs), 0; joined < workers && lines.Scan(); {
		joined += strings.Count(lines.Text(), "worker joined")
	}
	running.Go(func() { _, _ = io.Copy(io.Discard, logs) })
	began := time.Now()
	t := timing{Run: decode[*shown.Run](output(coordinator(lightModel + flags + " --json")))}
	t.wall = time.Since(began).Seconds()
	check(server.Process.Kill())
	_ = server.Wait() // it reports the kill
	t.cpu = (server.ProcessState.UserTime() + server.ProcessState.SystemTime()).Seconds()
	return t
}

// The second figure is the heap at the end of a collection's marking, which is when it is largest.
var collection = regexp.MustCompile(`\d+->(\d+)->\d+ MB, (\d+) MB goal`)

// peakHeap returns the most that a command's heap reached or was allowed to, in MB.
func peakHeap(cmd *exec.Cmd) (peak int) {
	var trace strings.Builder
	cmd.Env, cmd.Stderr = append(os.Environ(), "GODEBUG=gctrace=1"), &trace
	output(cmd)
	for _, m := range collection.FindAllStringSubmatch(trace.String(), -1) {
		peak = max(peak, must(strconv.Atoi(m[1])), must(strconv.Atoi(m[2])))
	}
	return peak
}

// wideFile returns a CSV file with a binary response and 19 predictors.
func wideFile(rows int) string {
	path := scratch(fmt.Sprint(rows, ".csv"))
	if _, err := os.Stat(path); err == nil {
		return path
	}
	file, random := must(os.Create(path)), rand.New(rand.NewPCG(1, 1))
	out := bufio.NewWriter(file)
	fmt.Fprintln(out, "y,a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r,s")
	for range rows {
		line, sum := "", 0.0
		for range 19 {
			x := random.NormFloat64()
			line, sum = line+","+strconv.FormatFloat(x, 'g', 7, 64), sum+x
		}
		fmt.Fprint(out, min(1, max(0, int(1+sum/10+random.NormFloat64()))), line, "\n")
	}
	check(out.Flush())
	check(file.Close())
	return path
}

// load is the cost of turning a file into a checked model. Bytes is all that the process ever took from the system.
type load struct{ Seconds, Bytes float64 }

func measureLoad(path string) load {
	file, began := must(os.Open(path)), time.Now()
	defer file.Close()
	options := plan.Options{Model: catalog.Choice{Data: path, Regression: regression.Kind{Formula: "y ~ .", Family: "logistic"}}}
	must(workersBlob(options.Model, file).WriteTo(io.Discard))
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	return load{time.Since(began).Seconds(), float64(memory.Sys)}
}
