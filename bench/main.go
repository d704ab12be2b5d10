// Command bench runs maltgrid beside its peers and prints the ratios. Run it from
// the top of the checkout, on an idle machine with two cores or more:
//
//	go run ./bench -data framingham.csv   # speed; needs R with rstan and posterior
//	go run ./bench -scale                 # many workers, long runs, large data
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

var (
	data   = flag.String("data", "", "path of framingham.csv")
	scale  = flag.Bool("scale", false, "measure scale instead of speed")
	folder = flag.String("folder", "", "scratch folder that holds the built programs; set by bench for its own children")
	part   = flag.String("part", "", "measure one part and print JSON; set by bench for its own children")
)

func main() {
	flag.Parse()
	log.SetFlags(0)
	switch {
	case *part == "speed":
		check(json.NewEncoder(os.Stdout).Encode(measureSpeed()))
	case *part == "load":
		check(json.NewEncoder(os.Stdout).Encode(measureLoad(*data)))
	case *data == "" && !*scale:
		log.Fatal("give -data framingham.csv, or -scale")
	default:
		*folder = must(os.MkdirTemp("", "maltgrid-bench"))
		defer os.RemoveAll(*folder)
		output(exec.Command("go", "build", "-o", *folder, "./cmd/..."))
		if *scale {
			reportScale()
		} else {
			reportSpeed()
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

func output(cmd *exec.Cmd) []byte {
	var said strings.Builder
	if cmd.Stderr == nil {
		cmd.Stderr = &said
	}
	out, err := cmd.Output()
	if err != nil {
		log.Panicf("%s: %v\n%s", cmd, err, &said)
	}
	return out
}

func decode[T any](text []byte) (value T) {
	check(json.Unmarshal(text, &value))
	return value
}

func scratch(name string) string { return filepath.Join(*folder, name) }

// child measures a part in a process of its own.
func child[T any](name, path, godebug string) T {
	cmd := exec.Command(must(os.Executable()), "-part", name, "-data", path, "-folder", *folder)
	cmd.Env = append(os.Environ(), "GODEBUG="+godebug)
	return decode[T](output(cmd))
}

// coordinator returns a command on the scratch store.
func coordinator(command string, more ...string) *exec.Cmd {
	return exec.Command(scratch("coordinator"), slices.Concat(strings.Fields(command), more, []string{"--store", scratch("bench.db")})...)
}

// A timing is a finished run with the seconds that its whole process took.
type timing struct {
	*shown.Run
	cpu, wall float64
}

// fresh runs a sweep or a fit on a new store.
func fresh(cmd *exec.Cmd) timing {
	check(os.RemoveAll(scratch("bench.db")))
	cmd.Args = append(cmd.Args, "--json")
	began := time.Now()
	out := output(cmd)
	wall := time.Since(began).Seconds()
	return timing{decode[*shown.Run](out), (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), wall}
}

func median(n int, measure func(i int) float64) float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = measure(i)
	}
	slices.Sort(values)
	return values[n/2]
}

func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

func header(cells ...string) {
	fmt.Println()
	row(cells...)
	row(slices.Repeat([]string{"---"}, len(cells))...)
}
