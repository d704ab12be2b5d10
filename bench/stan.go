package main

import (
	"fmt"
	"os"
)

// reportStan prints what a small Stan program costs beyond its chains and its draws.
func reportStan() {
	const fit, repeats, megabyte = "fit --stan examples/schools.stan --data examples/schools.json ", 11, 1e6
	header("Slots", "CPU", "CPU outside the chains")
	for _, slots := range []int{1, 2, 4} {
		runs := make([]timing, repeats)
		for i := range runs {
			runs[i] = fresh(coordinator(fmt.Sprint(fit, "--workers ", slots)))
		}
		row(fmt.Sprint(slots),
			seconds(median(repeats, func(i int) float64 { return runs[i].cpu })),
			seconds(median(repeats, func(i int) float64 { return runs[i].cpu - runs[i].Cells[0].CPUSeconds })))
	}
	fresh(coordinator(fit + "--draws 1"))
	fmt.Printf("\nWith one draw a chain, the whole store has %.2f MB.\n", float64(must(os.Stat(scratchStore())).Size())/megabyte)
}
