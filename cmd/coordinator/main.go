// Command coordinator starts, stores and reports on maltgrid runs.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/maltgrid/maltgrid/internal/cli"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // so that a second Ctrl-C ends the process at once
	os.Exit(cli.Main(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
