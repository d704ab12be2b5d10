// Command bench runs maltgrid beside its peers and prints the ratios. Run it from
// the top of the checkout, on an idle machine with two cores or more:
//
//	go run ./bench -data framingham.csv   # speed; needs R with rstan and posterior
//	go run ./bench -families              # the other families; needs R with rstanarm
//	go run ./bench -multilevel            # group-level terms; needs R with rstanarm, lme4 and mlmRev
//	go run ./bench -analysis              # loo and predict; needs R with loo
//	go run ./bench -stan                  # the cost of a small Stan program; needs stanli
//	go run ./bench -posteriordb DIR       # Stan programs against reference posteriors; needs stanli
//	go run ./bench -python                # the cost of calling a Python model; needs NumPy
//	go run ./bench -arm64                 # instructions in the NEON kernels; needs qemu-user
//	go run ./bench -fleet                 # the time to an answer against the number of workers
//	go run ./bench -coordinator           # its cost for each task and byte, with 10,000 workers
//	go run ./bench -scale                 # long runs and large data
//
// The flags may be given together.
package main

import (
	"encoding/json"
	"flag"
	"log"
	"os"
	"os/exec"
	"slices"
)

var (
	data        = flag.String("data", "", "measure speed, with framingham.csv at this path")
	posteriordb = flag.String("posteriordb", "", "check Stan programs against their references, with a checkout of posteriordb at this path")
	folder      = flag.String("folder", "", "scratch folder that holds the built programs; set by bench for its own children")
	part        = flag.String("part", "", "measure one part and print JSON; set by bench for its own children")
)

// reports are all but those that a path asks for.
var reports = []struct {
	wanted *bool
	print  func()
}{
	{flag.Bool("arm64", false, "count the instructions of the kernels on arm64"), reportInstructions},
	{flag.Bool("coordinator", false, "measure the coordinator's cost for each task and byte"), reportCoordinatorCost},
	{flag.Bool("scale", false, "measure long runs and large data"), reportScale},
	{flag.Bool("fleet", false, "measure the time to an answer against the number of workers"), reportFleet},
	{flag.Bool("analysis", false, "measure loo and predict"), reportAnalysis},
	{flag.Bool("stan", false, "measure what a small Stan program costs beyond its chains"), reportStan},
	{flag.Bool("python", false, "measure the cost of calling a Python model"), reportPython},
	{flag.Bool("families", false, "measure the other families beside rstanarm"), reportFamilies},
	{flag.Bool("multilevel", false, "measure multilevel models beside rstanarm and lme4"), reportMultilevel},
}

// These parts are measured in a process of their own: speed to choose its vector path, and load to count its memory alone.
const (
	speedPart = "speed"
	loadPart  = "load"
)

func main() {
	flag.Parse()
	log.SetFlags(0)
	switch {
	case *part == speedPart:
		check(json.NewEncoder(os.Stdout).Encode(measureSpeed()))
	case *part == loadPart:
		check(json.NewEncoder(os.Stdout).Encode(measureLoad(*data)))
	case flag.NFlag() == 0:
		flag.Usage()
		os.Exit(2)
	default:
		printReports()
	}
}

func printReports() {
	*folder = must(os.MkdirTemp("", "maltgrid-bench"))
	defer os.RemoveAll(*folder)
	output(exec.Command("go", "build", "-o", *folder, "./cmd/..."))
	if *data != "" {
		reportSpeed()
	}
	if *posteriordb != "" {
		reportPosteriordb()
	}
	for _, report := range reports {
		if *report.wanted {
			report.print()
		}
	}
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func decode[T any](text []byte) (value T) {
	check(json.Unmarshal(text, &value))
	return value
}

// median returns the middle of n measurements, for odd n.
func median(n int, measure func(i int) float64) float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = measure(i)
	}
	slices.Sort(values)
	return values[n/2]
}
