package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/logging"
	"github.com/maltgrid/maltgrid/internal/support/version"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
)

type flags struct {
	NATS         string        `name:"nats" help:"Broker URL, or several separated by commas." env:"MALTGRID_NATS" placeholder:"URL"`
	Slots        int           `help:"Chains to run at once (default: one per core)." env:"MALTGRID_SLOTS" placeholder:"N"`
	Name         string        `help:"Name in status (default: the host's)." env:"MALTGRID_NAME"`
	AllowNative  bool          `help:"Run Stan libraries. Whoever can use the broker can then run any code here." env:"MALTGRID_ALLOW_NATIVE"`
	ModelTimeout time.Duration `help:"How long one call into a Stan library may take." default:"20s" env:"MALTGRID_MODEL_TIMEOUT"`
	Health       bool          `help:"Do no work: exit 0 if a worker of this name is on the broker, and 1 if not."`

	bus.Credentials `group:"Connection"`
	logging.Flags   `group:"Logs"`
	Version         kong.VersionFlag `help:"Print the version."`
}

const description = `Runs MCMC chains for any maltgrid coordinator on a broker. It keeps nothing on disk and may be stopped at any moment.

Example:

  MALTGRID_TOKEN=secret worker --nats nats://coordinator.example:4222`

// Main is the whole of the worker command: it reads the flags, works until SIGINT
// or SIGTERM, and exits with 0, with 1 on a failure, or with 2 on bad usage.
func Main() {
	var f flags
	parser := kong.Must(&f, kong.Description(description),
		kong.Vars{"version": fmt.Sprintf("maltgrid worker %s (wire version %d)", version.String(), wire.Version)})
	_, err := parser.Parse(os.Args[1:])
	switch {
	case err != nil:
		err = fmt.Errorf("%w: %w", bus.ErrSettings, err)
	case f.Health:
		err = f.health()
	default:
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		err = run(ctx, f.NATS, f.Credentials, loop.Config{
			Name: f.Name, Slots: f.Slots, AllowNative: f.AllowNative, ModelTimeout: f.ModelTimeout, Log: f.New(os.Stderr, zerolog.InfoLevel),
		})
		stop()
	}
	if err == nil {
		os.Exit(0)
	}
	fmt.Fprintln(os.Stderr, "worker:", err)
	if errors.Is(err, bus.ErrSettings) {
		os.Exit(2)
	}
	os.Exit(1)
}

// health listens for the heartbeat of a worker on this host, which needs no port of its own.
func (f flags) health() error {
	ctx, cancel := context.WithTimeout(context.Background(), 4*time.Second)
	defer cancel()
	if err := check(f.NATS, loop.Config{}); err != nil {
		return fmt.Errorf("%w: %w", bus.ErrSettings, err)
	}
	conn, err := bus.Dial(ctx, f.NATS, f.Credentials, zerolog.Nop())
	if err != nil {
		return err
	}
	defer conn.Close()
	name := cmp.Or(f.Name, loop.HostName())
	err = conn.OnHeartbeat(ctx, func(h wire.Heartbeat) {
		if strings.HasPrefix(h.Worker, name+"-") {
			cancel()
		}
	})
	if err != nil {
		return err
	}
	if <-ctx.Done(); errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return fmt.Errorf("no heartbeat from a worker called %s", name)
	}
	return nil
}
