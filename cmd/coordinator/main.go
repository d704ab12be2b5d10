// Command coordinator starts, stores and reports on maltgrid runs.
package main

import (
	"os"

	"github.com/maltgrid/maltgrid/internal/support/crash"
	"github.com/maltgrid/maltgrid/internal/ui/cli"
)

func main() {
	crash.BySignal()
	os.Exit(cli.Run())
}
