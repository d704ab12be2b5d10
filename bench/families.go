package main

import (
	"fmt"
	"os/exec"
)

// A regressionPeer is what an R script prints for one model, whose data it has written to a file.
type regressionPeer struct {
	Name, Family, Formula, File string
	Seconds, ESSPerSecond       float64
}

func (p regressionPeer) command(seed int) *exec.Cmd {
	return coordinator(fmt.Sprint("fit --seed ", seed), "--family", p.Family, "--formula", p.Formula, "--data", p.File)
}

// fit runs a default fit, which must be trusted.
func (p regressionPeer) fit(seed int) timing {
	t := fresh(p.command(seed))
	if c := t.Cells[0]; !c.Trusted {
		panic(fmt.Sprint("the fit is not to be trusted: ", c.Problems))
	}
	return t
}

// measureOurs returns the medians over five seeds of our CPU seconds, and of the worst ESS for each.
func (p regressionPeer) measureOurs() (cpu, essPerSecond float64) {
	var fits [5]timing
	for i := range fits {
		fits[i] = p.fit(i + 1)
	}
	cpu = median(len(fits), func(i int) float64 { return fits[i].cpu })
	return cpu, median(len(fits), func(i int) float64 { return float64(fits[i].Cells[0].MinESS) / fits[i].cpu })
}

// reportFamilies prints the worst ESS per CPU second of a default fit, beside rstanarm's.
func reportFamilies() {
	header("Family, 5,000 rows", "rstanarm", "Ours", "Ratio")
	for _, peer := range decode[[]regressionPeer](output(exec.Command("Rscript", "bench/families.R", *folder))) {
		_, ours := peer.measureOurs()
		row(peer.Family, fmt.Sprintf("%.0f", peer.ESSPerSecond), fmt.Sprintf("%.0f", ours), fmt.Sprintf("%.0f×", ours/peer.ESSPerSecond))
	}
}
