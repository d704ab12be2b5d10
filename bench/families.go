package main

import (
	"fmt"
	"os/exec"
)

// A familyPeer is what families.R prints for one model, whose data it has written to a file.
type familyPeer struct {
	Family, Formula, File string
	ESSPerSecond          float64
}

// reportFamilies prints the worst ESS per CPU second of a default fit, beside rstanarm's.
func reportFamilies() {
	header("Family, 5,000 rows", "rstanarm", "Ours", "Ratio")
	for _, peer := range decode[[]familyPeer](output(exec.Command("Rscript", "bench/families.R", *folder))) {
		ours := median(5, func(seed int) float64 {
			t := fresh(coordinator(fmt.Sprint("fit --seed ", seed), "--family", peer.Family, "--formula", peer.Formula, "--data", peer.File))
			if c := t.Cells[0]; !c.Trusted {
				panic(fmt.Sprint("the fit is not to be trusted: ", c.Problems))
			}
			return float64(t.Cells[0].MinESS) / t.cpu
		})
		row(peer.Family, fmt.Sprintf("%.0f", peer.ESSPerSecond), fmt.Sprintf("%.0f", ours), fmt.Sprintf("%.0f×", ours/peer.ESSPerSecond))
	}
}
