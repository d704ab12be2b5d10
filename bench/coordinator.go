package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"log"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/worker"
)

// reportCoordinatorCost prints what the coordinator spends on each task and on each byte.
func reportCoordinatorCost() {
	header("Coordinator alone, remote workers", "Wall", "CPU", "Cost")
	const draws = 250_000
	const statColumns = 5 // one for each chain.Stat
	const bulkBytes = plan.DefaultChains * draws * (gaussianDim + statColumns) * floatBytes
	var runs []timing
	for range 5 {
		runs = append(runs, onFleet(1, fmt.Sprint(lightModel, "--draws ", draws)))
	}
	slices.SortFunc(runs, func(a, b timing) int { return cmp.Compare(a.cpu, b.cpu) })
	bulk := runs[len(runs)/2]
	row("4 × 250,000 × 50 draws, summary included",
		seconds(bulk.wall), seconds(bulk.cpu), fmt.Sprintf("%.1f ns per byte", 1e9*bulk.cpu/bulkBytes))

	for _, workers := range []int{1000, 5000, 10_000} {
		const chains = 20_000
		many := onFleet(workers, fmt.Sprint(lightModel, "--dim 2 --warmup 100 --draws 100 --chains ", chains))
		if c := many.Cells[0]; c.Draws != 100 || c.SummaryDraws != 100 || c.FailedChains > 0 {
			log.Panicf("draws are missing: %+v", c)
		}
		row(fmt.Sprintf("%d worker connections, %d heard at the end, %d chains of one block", workers, len(many.Workers), chains),
			seconds(many.wall), seconds(many.cpu), fmt.Sprintf("%.2f ms per task and block", 1e3*many.cpu/chains))
	}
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
