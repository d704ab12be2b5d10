package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
)

// reportPython prints what a gradient of a Python model costs beyond its own function, start-up included.
func reportPython() {
	const model, microseconds = "bench/python_model.py", 1e6
	own := decode[float64](output(exec.Command(cmp.Or(os.Getenv("MALTGRID_PYTHON"), "python3"), model)))
	header("Slots", "The function", "Elapsed beyond it", "CPU beyond it")
	for _, slots := range []int{1, 2} {
		t := fresh(coordinator(fmt.Sprint("fit --steps 20 --draws 8000 --chains 2 --workers ", slots), "--python", model))
		gradients := float64(t.Cells[0].Gradients + t.Cells[0].WarmupGradients)
		beyond := func(seconds float64) string { return fmt.Sprintf("%.1f µs", microseconds*(seconds/gradients-own)) }
		row(fmt.Sprint(slots), fmt.Sprintf("%.1f µs", microseconds*own), beyond(t.wall*float64(slots)), beyond(t.cpu))
	}
}
