package main

import (
	"fmt"
	"math"
	"os/exec"
)

// reportMultilevel prints default fits of multilevel models, beside rstanarm's and lme4's.
func reportMultilevel() {
	peers := decode[struct {
		Sampled []regressionPeer
		Large   regressionPeer
	}](output(exec.Command("Rscript", "bench/multilevel.R", *folder)))

	header("Data", "rstanarm, CPU", "Ours, CPU", "rstanarm, ESS/s", "Ours, ESS/s", "Ratio")
	logRatios := 0.0
	for _, peer := range peers.Sampled {
		cpu, ours := peer.measureOurs()
		logRatios += math.Log(ours / peer.ESSPerSecond)
		row(peer.Name, seconds(peer.Seconds), seconds(cpu),
			fmt.Sprintf("%.3g", peer.ESSPerSecond), fmt.Sprintf("%.0f", ours), fmt.Sprintf("%.0f×", ours/peer.ESSPerSecond))
	}
	fmt.Printf("\nThe geometric mean is %.0f×.\n", math.Exp(logRatios/float64(len(peers.Sampled))))

	large := peers.Large
	header(large.Name, "lmer, CPU", "Ours, CPU", "Ratio", "Worst ESS", "Peak heap")
	t := large.fit(1)
	removeStore()
	row(large.Formula, seconds(large.Seconds), seconds(t.cpu), fmt.Sprintf("%.1f×", t.cpu/large.Seconds),
		fmt.Sprintf("%.0f", t.Cells[0].MinESS), fmt.Sprintf("%d MB", peakHeap(large.command(1))))
}
