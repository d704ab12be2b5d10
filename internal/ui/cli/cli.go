// Package cli is the coordinator's command line. Results go to stdout; progress and logs go to stderr.
package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/commandline"
	"github.com/maltgrid/maltgrid/internal/support/logging"
	"github.com/maltgrid/maltgrid/internal/support/version"
)

// defaultStore repeats the default in the tag of globals.Store.
const defaultStore = "maltgrid.db"

// standardStream stands for standard input or output where a path is expected.
const standardStream = "-"

// globals are the flags of every command.
type globals struct {
	Store    string           `help:"The store file." default:"maltgrid.db" env:"MALTGRID_STORE" placeholder:"FILE"`
	JSON     bool             `name:"json" help:"Print one JSON document."`
	Server   string           `help:"Work against coordinator serve at this address, not on a local store." env:"MALTGRID_SERVER" placeholder:"URL"`
	APIToken string           `name:"api-token" help:"Token of the HTTP API: to present with --server, or to require when serving." env:"MALTGRID_API_TOKEN" placeholder:"TOKEN"`
	Version  kong.VersionFlag `help:"Print the version."`
	logging.Flags
}

// commands is the grammar that kong parses. It calls the Run method of the command that is chosen.
type commands struct {
	globals `group:"general"`

	Fit     fitCommand     `cmd:"" help:"Fit a regression or a model of your own, and summarise its posterior."`
	Summary summaryCommand `cmd:"" help:"Show a run's results, so far if it is unfinished."`
	Predict predictCommand `cmd:"" help:"Predict from a regression, for its own rows or new ones."`
	LOO     looCommand     `cmd:"" name:"loo" help:"Estimate how well a fit predicts rows that it has not seen."`
	KFold   kfoldCommand   `cmd:"" name:"kfold" help:"Cross-validate a regression, by fitting it again without each part of its rows."`
	Compare compareCommand `cmd:"" help:"Rank fits of the same rows by how well they predict."`
	Report  reportCommand  `cmd:"" help:"Write a self-contained HTML report."`
	Export  exportCommand  `cmd:"" help:"Write a cell's draws for other tools."`

	List    listCommand    `cmd:"" group:"manage" help:"List the runs."`
	Status  statusCommand  `cmd:"" group:"manage" help:"Show a run's progress and its workers."`
	Resume  resumeCommand  `cmd:"" group:"manage" help:"Finish an interrupted run, or lengthen a finished one."`
	Cancel  cancelCommand  `cmd:"" group:"manage" help:"Stop a run, keeping its draws."`
	Delete  deleteCommand  `cmd:"" group:"manage" help:"Remove a run and its draws."`
	Compact compactCommand `cmd:"" group:"manage" help:"Return the space of deleted runs to the file system."`

	InstallStanli installStanliCommand `cmd:"" group:"manage" help:"Get the library that runs Stan programs."`

	Sweep    sweepCommand    `cmd:"" group:"samplers" help:"Compare sampler settings on a model, and rank them."`
	Diagnose diagnoseCommand `cmd:"" group:"samplers" help:"Give R-hat and ESS for draws made elsewhere."`

	Health healthCommand `cmd:"" group:"serving" help:"Exit 0 if a coordinator is running and has its broker."`
	Serve  serveCommand  `cmd:"" group:"serving" help:"Hold the store, run what is submitted, and show a dashboard."`
}

// Run is the whole of the coordinator command. It returns the exit status.
func Run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // so that a second Ctrl-C ends the process at once

	args := os.Args[1:]
	if len(args) == 0 {
		args = []string{"--help"}
	}
	var c commands
	answered := false // by --help or --version
	parsed, err := newParser(&c, func(int) { answered = true }).Parse(args)
	if answered {
		return 0
	}
	in := &invocation{
		globals: &c.globals,
		ctx:     ctx,
		parsed:  parsed,
		stdin:   os.Stdin,
		stdout:  os.Stdout,
		width:   terminalWidth(os.Stdout),
		console: newConsole(os.Stderr),
	}
	if err != nil {
		return in.exit(usage(fmt.Errorf("%w (see --help)", commandline.Explain(err))))
	}
	return in.exit(parsed.Run(in))
}

// newParser returns a parser that fills c, and calls exit where it would end the process.
func newParser(c *commands, exit func(status int)) *kong.Kong {
	return kong.Must(c,
		kong.Name("coordinator"),
		kong.Description(description),
		kong.Exit(exit),
		kong.WithHyphenPrefixedParameters(true),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.Help(printHelp),
		kong.ExplicitGroups(slices.Concat(flagHeadings, commandHeadings)),
		commandline.WholeNumbers(),
		plan.HelpVariables(),
		kong.Vars{"version": fmt.Sprintf("maltgrid coordinator %s (wire version %d)", version.String(), wire.Version)},
	)
}
