// Command coordinator starts, stores and reports on maltgrid runs.
package main

import (
	"os"

	"github.com/maltgrid/maltgrid/internal/ui/cli"
)

func main() { os.Exit(cli.Run()) }
