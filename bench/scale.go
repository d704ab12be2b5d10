package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/worker"
)

// lightModel has gradients so cheap that what is measured is all that surrounds them.
const lightModel = "sweep --target gaussian --gamma 1.5 --steps 8 --step-size 0.2 "

const (
	gaussianDim = 50 // the default of the target gaussian, as in the paper
	floatBytes  = 8
)

func reportScale() {
	reportCoordinatorCost()
	reportLongRun()
	reportGrowth()
	reportLoadPeak()
}

// reportCoordinatorCost prints what the coordinator spends on each task and on each byte.
func reportCoordinatorCost() {
	header("Coordinator alone, remote workers", "Wall", "CPU", "Cost")
	const workers, chains = 1000, 10_000
	many := onFleet(workers, fmt.Sprint(lightModel, "--dim 2 --warmup 100 --draws 100 --chains ", chains))
	if c := many.Cells[0]; c.Draws != 100 || c.SummaryDraws != 100 || c.FailedChains > 0 {
		log.Panicf("draws are missing: %+v", c)
	}
	row(fmt.Sprintf("%d worker connections, %d chains of one block", len(many.Workers), chains),
		seconds(many.wall), seconds(many.cpu), fmt.Sprintf("%.2f ms per task and block", 1e3*many.cpu/chains))

	const draws = 250_000
	const statColumns = 5 // one for each chain.Stat
	const bulkBytes = plan.DefaultChains * draws * (gaussianDim + statColumns) * floatBytes
	bulk := onFleet(1, fmt.Sprint(lightModel, "--draws ", draws))
	row("4 × 250,000 × 50 draws, summary included",
		seconds(bulk.wall), seconds(bulk.cpu), fmt.Sprintf("%.1f ns per byte", 1e9*bulk.cpu/bulkBytes))
}

// reportLongRun prints the memory and the disk that a run of many draws takes.
func reportLongRun() {
	header("4 × 1,000,000 × 50 draws", "Figure")
	const draws = 1_000_000
	peak := func(what, command string) {
		row("Peak heap of "+what, fmt.Sprintf("%d MB", peakHeap(coordinator(command))))
	}
	removeStore()
	peak("the run", fmt.Sprint(lightModel, "--draws ", draws))
	peak("a summary with test functions", "summary --functions")
	peak("a CSV export", "export -o "+os.DevNull)
	peak("a Zarr export", "export --format zarr -o "+scratch("draws.zarr"))
	check(os.RemoveAll(scratch("draws.zarr")))

	const rawBytes = plan.DefaultChains * draws * gaussianDim * floatBytes
	storeBytes := must(os.Stat(scratchStore())).Size()
	row("Store over raw draws", fmt.Sprintf("%.2f×", float64(storeBytes)/rawBytes))
}

// reportGrowth prints how time grows with each size of a problem.
func reportGrowth() {
	header("Ten times the", "From", "To", "Time")
	tenfold("draws", 100_000, func(n int) float64 { return fresh(coordinator(fmt.Sprint(lightModel, "--draws ", n))).wall })
	tenfold("cells", 100, func(n int) float64 {
		return fresh(coordinator(fmt.Sprint("sweep --target gaussian --dim 10 --steps 8 --step-size 0.2 --gamma 1:", n))).wall
	})
	tenfold("rows, loaded", 100_000, func(n int) float64 { return child[load](loadPart, wideFile(n), "").Seconds })
	for _, rows := range []int{10_000, 100_000} {
		tenfold("rows, fitted", rows, func(n int) float64 {
			return fresh(coordinator("fit --family logistic --formula y~. --warmup 200 --draws 300 --data", wideFile(n))).wall
		})
	}
}

// tenfold prints the seconds that run returns for one size and for ten times that size.
func tenfold(what string, small int, run func(n int) float64) {
	large := 10 * small
	from := median(3, func(int) float64 { return run(small) })
	to := median(3, func(int) float64 { return run(large) })
	row(what, fmt.Sprintf("%d: %s", small, seconds(from)), fmt.Sprintf("%d: %s", large, seconds(to)), fmt.Sprintf("%.1f×", to/from))
}

func reportLoadPeak() {
	const rows = 1_000_000
	const rawBytes = rows * (1 + widePredictors) * floatBytes
	peak := child[load](loadPart, wideFile(rows), "").Bytes
	fmt.Printf("\nLoading 1,000,000 × 20 peaks at %.2f times its size as float64.\n", peak/rawBytes)
}

// onFleet runs a command on workers in this process, each with its own TCP connection.
func onFleet(workers int, command string) timing {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	address := freeAddress()
	// The coordinator must not start until all are connected, so it is given the run only then.
	removeStore()
	server := coordinator("serve --workers 0 --http 127.0.0.1:0 --log-level info --token bench --listen " + address)
	logs := must(server.StderrPipe())
	check(server.Start())
	defer func() { _ = server.Process.Kill() }()
	for range workers {
		running.Go(func() { check(worker.Run(ctx, worker.Config{NATS: address, Token: "bench", Slots: 1})) })
	}
	awaitJoins(logs, workers)
	running.Go(func() { _, _ = io.Copy(io.Discard, logs) })
	began := time.Now()
	t := timing{Run: decode[*shown.Run](output(coordinator(command + " --json")))}
	t.wall = time.Since(began).Seconds()
	check(server.Process.Kill())
	_ = server.Wait() // it reports the kill
	t.cpu = cpuSeconds(server)
	return t
}

// awaitJoins reads a coordinator's log until so many workers have joined, or the log ends.
func awaitJoins(logs io.Reader, workers int) {
	lines := bufio.NewScanner(logs)
	joined := 0
	for joined < workers {
		if !lines.Scan() {
			return
		}
		joined += strings.Count(lines.Text(), "worker joined")
	}
}
