package main

import (
	"fmt"
	"os"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
)

// lightModel has gradients so cheap that what is measured is all that surrounds them.
const lightModel = "sweep --target gaussian --gamma 1.5 --steps 8 --step-size 0.2 "

const (
	gaussianDim = 50 // the default of the target gaussian, as in the paper
	floatBytes  = 8
)

func reportScale() {
	reportLongRun()
	reportGrowth()
	reportLoadPeak()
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
	tenfold("rows, loaded", 100_000, func(n int) float64 { return child[load](loadPart, wideFile(n, plainRows), "").Seconds })
	fit := func(path string) float64 {
		return fresh(coordinator("fit --family logistic --formula y~. --warmup 200 --draws 300 --data", path)).wall
	}
	for _, rows := range []int{10_000, 100_000} {
		tenfold("rows, fitted", rows, func(n int) float64 { return fit(wideFile(n, plainRows)) })
	}
	tenfold("rows, fitted where a few cannot stand in", 100_000, func(n int) float64 { return fit(wideFile(n, withRareEvents)) })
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
	peak := child[load](loadPart, wideFile(rows, plainRows), "").Bytes
	fmt.Printf("\nLoading 1,000,000 × 20 peaks at %.2f times its size as float64.\n", peak/rawBytes)
}
