package worker

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/commandline"
	"github.com/maltgrid/maltgrid/internal/support/crash"
	"github.com/maltgrid/maltgrid/internal/support/logging"
	"github.com/maltgrid/maltgrid/internal/support/version"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
)

// The exit statuses.
const (
	exitFailure = 1
	exitUsage   = 2
)

type flags struct {
	NATS         string        `name:"nats" help:"Broker URL, or several separated by commas." env:"MALTGRID_NATS" placeholder:"URL"`
	Slots        int           `help:"Chains to run at once (default: one per core)." env:"MALTGRID_SLOTS" placeholder:"N"`
	Name         string        `help:"Name in status (default: the host's)." env:"MALTGRID_NAME"`
	AllowNative  bool          `help:"Run Stan and Python models. Whoever can use the broker can then run any code here." env:"MALTGRID_ALLOW_NATIVE"`
	ModelTimeout time.Duration `help:"How long one call into a Stan or Python model may take." default:"20s" env:"MALTGRID_MODEL_TIMEOUT"`
	LoadTimeout  time.Duration `help:"How long a Python model may take to load and compile." default:"30m" env:"MALTGRID_LOAD_TIMEOUT"`
	Health       bool          `help:"Do no work: exit 0 if a worker of this name is on the broker, and 1 if not."`

	bus.Credentials `group:"Connection"`
	logging.Flags   `group:"Logs"`
	Version         kong.VersionFlag `help:"Print the version."`
}

const description = `Runs MCMC chains for any maltgrid coordinator on a broker. ` +
	`It keeps nothing on disk and may be stopped at any moment.

Example:

  MALTGRID_TOKEN=secret worker --nats nats://coordinator.example:4222`

// Main is the whole of the worker command: it reads the flags, works until SIGINT
// or SIGTERM, and exits with 0, with 1 on a failure, or with 2 on bad usage.
// On Unix, a crash in any goroutine ends the process by SIGABRT, and not with Go's usual status of 2.
func Main() {
	crash.BySignal()
	err := runCommand(os.Args[1:])
	if err == nil {
		os.Exit(0)
	}
	fmt.Fprintln(os.Stderr, "worker:", err)
	if errors.Is(err, bus.ErrSettings) {
		os.Exit(exitUsage)
	}
	os.Exit(exitFailure)
}

func runCommand(args []string) error {
	var f flags
	parser := kong.Must(&f, kong.Description(description), commandline.WholeNumbers(),
		kong.Vars{"version": fmt.Sprintf("maltgrid worker %s (wire version %d)", version.String(), wire.Version)})
	if _, err := parser.Parse(args); err != nil {
		return badSettings(commandline.Explain(err))
	}
	if f.Health {
		return f.health()
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	return run(ctx, f.NATS, f.Credentials, loop.Config{
		Name:         f.Name,
		Slots:        f.Slots,
		AllowNative:  f.AllowNative,
		ModelTimeout: f.ModelTimeout,
		LoadTimeout:  f.LoadTimeout,
		Log:          f.New(os.Stderr, zerolog.InfoLevel),
	})
}
