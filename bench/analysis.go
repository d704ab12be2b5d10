package main

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
)

// fitTrial leaves a default fit, of 8,000 draws, to so many rows of the synthetic trial in the store.
func fitTrial(rows int) {
	file := scratch("trial.csv")
	check(os.WriteFile(file, output(exec.Command("go", "run", "./tools/synthetic", "-rows", strconv.Itoa(rows))), 0o600))
	fresh(coordinator("fit --family logistic --formula recovered~arm+age+log(dose) --data", file))
}

// reportAnalysis prints the costs of loo and predict, and loo's beside that of the R package.
func reportAnalysis() {
	const fewRows, manyRows = 4000, 100_000
	fitTrial(fewRows)
	output(coordinator("export --log-lik -o", scratch("draws.csv")))
	theirs := decode[float64](output(exec.Command("Rscript", "bench/loo.R", scratch("draws.csv"))))
	ours := median(3, func(int) float64 {
		cmd := coordinator("loo")
		output(cmd)
		return cpuSeconds(cmd)
	})
	header("4,000 rows", "R's loo, CPU", "Ours, CPU", "Ratio")
	row("loo", seconds(theirs), seconds(ours), fmt.Sprintf("%.0f×", theirs/ours))

	fitTrial(manyRows)
	header("100,000 rows", "CPU", "Peak heap")
	for _, command := range []string{"loo --json", "predict --json", "predict --json --type response"} {
		cmd := coordinator(command)
		heap := peakHeap(cmd)
		row(command, seconds(cpuSeconds(cmd)), fmt.Sprintf("%d MB", heap))
	}
}
