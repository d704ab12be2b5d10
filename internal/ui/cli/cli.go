// Package cli is the coordinator's command line. Results go to stdout; progress and logs go to stderr.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/logging"
	"github.com/maltgrid/maltgrid/internal/support/version"
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

// The exit statuses.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

const defaultStore = "maltgrid.db"

type globals struct {
	Store    string           `help:"The store file." default:"maltgrid.db" env:"MALTGRID_STORE" placeholder:"FILE"`
	JSON     bool             `name:"json" help:"Print one JSON document."`
	Server   string           `help:"Work against coordinator serve at this address, not on a local store." env:"MALTGRID_SERVER" placeholder:"URL"`
	APIToken string           `name:"api-token" help:"Token of the HTTP API: to present with --server, or to require when serving." env:"MALTGRID_API_TOKEN" placeholder:"TOKEN"`
	Version  kong.VersionFlag `help:"Print the version."`
	logging.Flags
}

type commands struct {
	globals

	Sweep    sweepCommand    `cmd:"" help:"Compare sampler settings on a model, and rank them."`
	Fit      fitCommand      `cmd:"" help:"Sample a model with self-tuned settings, and summarise its posterior."`
	Resume   resumeCommand   `cmd:"" help:"Finish an interrupted run, or lengthen a finished one."`
	List     listCommand     `cmd:"" help:"List the runs."`
	Status   statusCommand   `cmd:"" help:"Show a run's progress and its workers."`
	Summary  summaryCommand  `cmd:"" help:"Show a run's results, so far if it is unfinished."`
	Export   exportCommand   `cmd:"" help:"Write a cell's draws for other tools."`
	Report   reportCommand   `cmd:"" help:"Write a self-contained HTML report."`
	Diagnose diagnoseCommand `cmd:"" help:"Give R-hat and ESS for draws made elsewhere."`
	Cancel   cancelCommand   `cmd:"" help:"Stop a run, keeping its draws."`
	Delete   deleteCommand   `cmd:"" help:"Remove a run and its draws."`
	Compact  compactCommand  `cmd:"" help:"Return the space of deleted runs to the file system."`
	Health   healthCommand   `cmd:"" help:"Exit 0 if a coordinator is running and has its broker."`
	Serve    serveCommand    `cmd:"" help:"Hold the store, run what is submitted, and show a dashboard."`
}

const description = `Runs MCMC chains on any number of machines, loses none, and says whether to trust the answer.

Example:

  coordinator fit --target gaussian`

func example(lines ...string) string { return "Example:\n\n  " + strings.Join(lines, "\n  ") }

// An invocation is one run of the program.
type invocation struct {
	*globals
	ctx     context.Context
	parsed  *kong.Context
	stdin   io.Reader
	stdout  io.Writer
	console *console
}

// An exitError carries the status to exit with. With no error, all has been said already.
type exitError struct {
	status int
	error
}

func (e exitError) Unwrap() error { return e.error }

func usage(err error) error {
	if err == nil {
		return nil
	}
	return exitError{exitUsage, err}
}

// Run is the whole of the coordinator command. It returns the exit status.
func Run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // so that a second Ctrl-C ends the process at once
	args := os.Args[1:]
	var c commands
	answered := false
	parser := kong.Must(&c, kong.Name("coordinator"), kong.Description(description),
		kong.Exit(func(int) { answered = true }), kong.WithHyphenPrefixedParameters(true),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		plan.HelpVariables(), kong.Vars{"version": fmt.Sprintf("maltgrid coordinator %s (wire version %d)", version.String(), wire.Version)})
	if len(args) == 0 {
		args = []string{"--help"}
	}
	parsed, err := parser.Parse(args)
	if answered {
		return 0
	}
	in := &invocation{&c.globals, ctx, parsed, os.Stdin, os.Stdout, newConsole(os.Stderr)}
	if err != nil {
		return in.exit(usage(fmt.Errorf("%w (see --help)", err)))
	}
	return in.exit(parsed.Run(in))
}

func (in *invocation) exit(err error) int {
	if err == nil {
		return 0
	}
	exit, refused := exitError{exitFailure, err}, new(api.Error)
	switch {
	case errors.As(err, &exit) && exit.error == nil:
		return exit.status
	case in.ctx.Err() != nil:
		exit = exitError{exitInterrupted, errors.New("interrupted")}
	case errors.As(err, &refused) && refused.Usage(), errors.Is(err, bus.ErrSettings), errors.As(err, new(scheduler.Refusal)):
		exit.status = exitUsage
	}
	in.console.sayf("coordinator: %v", exit.error)
	return exit.status
}

// emit prints a document as JSON if that was asked for, and otherwise lets text describe it.
func emit[T any](in *invocation, document T, text func(*page)) error {
	if in.JSON {
		encoder := json.NewEncoder(in.stdout)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		return encoder.Encode(document)
	}
	var p page
	text(&p)
	_, err := io.WriteString(in.stdout, p.String())
	return err
}

// command returns a command line that reaches the same store or server as this one did.
func (in *invocation) command(words ...string) string {
	program := shown.Quote(os.Args[0])
	if strings.Contains(filepath.ToSlash(os.Args[0]), "/go-build") {
		program = "go run ./cmd/coordinator"
	}
	if address, _, _ := strings.Cut(in.Server, "?"); address != "" {
		words = append(words, "--server", bus.Redact(address))
	} else if in.Store != defaultStore {
		words = append(words, "--store", in.Store)
	}
	for _, word := range words {
		program += " " + shown.Quote(word)
	}
	return program
}
