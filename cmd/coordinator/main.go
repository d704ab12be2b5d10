// Command coordinator starts, stores and reports on maltgrid runs.
package main

import (
	"os"
	"runtime"

	"github.com/maltgrid/maltgrid/internal/support/crash"
	"github.com/maltgrid/maltgrid/internal/ui/cli"
)

func main() {
	crash.BySignal()
	runtime.MemProfileRate = 0 // the broker links in the profiler, which would otherwise sample allocations
	os.Exit(cli.Run())
}
