package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/coordinator/fits"
	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const (
	// brokerPatience is how long a single run waits for its broker before it gives up.
	brokerPatience = 30 * time.Second
	// secondTerminalGrace lets a command in another terminal, such as an export, finish after the run has.
	secondTerminalGrace = 30 * time.Second
	// dashboardGrace lets a page that is loading finish.
	dashboardGrace = time.Second
	// interruptedGrace takes the place of both after Ctrl-C, which should seem to act at once.
	interruptedGrace = 200 * time.Millisecond
)

// A host is a coordinator at work in this process, with its broker and servers.
type host struct {
	*api.Server
	in    *invocation
	flags *fleetFlags
	log   zerolog.Logger
	conn  *bus.Conn
	// join is the command that starts a worker on the embedded broker, if that is open to any.
	join string
	// undo is what close must do, last first.
	undo []func()
}

// hostOptions set serve apart from the commands that host a single run.
type hostOptions struct {
	// serving accepts runs from outside, logs more, and waits for the broker for as long as that takes.
	serving bool
	// allowNative accepts Stan and Python models in runs from outside.
	allowNative bool
}

// newHost takes over a store, which it closes if it fails.
func (in *invocation) newHost(s *store.Store, flags *fleetFlags, options hostOptions) (*host, error) {
	level := zerolog.InfoLevel
	connecting := in.ctx
	if !options.serving {
		level = zerolog.WarnLevel
		var cancel context.CancelFunc
		connecting, cancel = context.WithTimeout(in.ctx, brokerPatience)
		defer cancel()
	}
	h := &host{in: in, flags: flags, log: in.logger(level)}
	h.Server = &api.Server{
		Coordinator:  scheduler.New(s, h.log),
		Accepts:      options.serving,
		AllowNative:  options.allowNative,
		Remote:       flags.remote(),
		ModelTimeout: flags.ModelTimeout,
		LoadTimeout:  flags.LoadTimeout,
	}
	h.atClose(func() { _ = s.Close() })
	if err := h.start(connecting, coordinatorID(s, in.Store)); err != nil {
		h.close()
		return nil, err
	}
	return h, nil
}

func (h *host) start(ctx context.Context, id string) error {
	if err := h.connect(ctx); err != nil {
		return err
	}
	if err := h.Coordinator.Start(ctx, h.conn.AsCoordinator(id), fits.CheckModel); err != nil {
		return fmt.Errorf("setting up the broker: %w", err)
	}
	h.openSocket()
	h.atClose(h.Coordinator.Close)
	return h.openDashboard()
}

// openSocket serves the API beside the store, for commands in other terminals.
func (h *host) openSocket() {
	socket, err := api.ListenBeside(h.in.Store)
	if err != nil {
		h.log.Warn().Err(err).Msg("no socket beside the store, so other commands cannot reach this one")
		return
	}
	stop := api.Serve(socket, h.Handler(), h.log)
	h.atClose(func() { stop(h.in.grace(secondTerminalGrace)) })
}

// grace is how long to wait for others when closing: hardly at all if the user has asked to stop.
func (in *invocation) grace(patient time.Duration) time.Duration {
	if in.interrupted() {
		return interruptedGrace
	}
	return patient
}

func (h *host) atClose(f func()) { h.undo = append(h.undo, f) }

func (h *host) close() {
	for _, f := range slices.Backward(h.undo) {
		f()
	}
	h.undo = nil
}

// coordinatorID stays the same over restarts, so that a coordinator clears up
// after itself on the broker, and differs for a copy of the store.
func coordinatorID(s *store.Store, path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	const idBytes = 10 // enough that no two coordinators on a broker share an ID by chance
	sum := sha256.Sum256([]byte(s.ID() + "\n" + loop.HostName() + "\n" + path))
	return hex.EncodeToString(sum[:idBytes])
}

func (h *host) connect(ctx context.Context) (err error) {
	if h.flags.NATS != "" {
		h.conn, err = bus.Dial(ctx, h.flags.NATS, h.flags.Credentials, h.log)
	} else {
		h.conn, err = h.startBroker()
	}
	if err != nil {
		return err
	}
	h.atClose(h.conn.Close)
	return nil
}

// startBroker starts the embedded broker and connects to it. One that listens gets a token if it has no credentials.
func (h *host) startBroker() (*bus.Conn, error) {
	credentials := h.flags.Credentials
	var generated string
	if h.flags.Listen != "" && credentials.Token == "" && credentials.User == "" {
		var err error
		generated, err = keptToken(h.in.Store + ".token")
		if err != nil {
			return nil, err
		}
		credentials.Token = generated
	}
	server, err := bus.StartServer(h.in.Store+".broker", h.flags.Listen, credentials, h.log)
	if err != nil {
		return nil, err
	}
	h.atClose(server.Close)
	if h.flags.Listen != "" {
		h.join = joinCommand(reachable(h.flags.Listen, server.Addr()), credentials, generated)
	}
	return server.Connect()
}

// openDashboard serves --http, if it is given. The printed link holds the token only if that was generated.
func (h *host) openDashboard() error {
	if h.flags.HTTP == "" {
		return nil
	}
	token := h.in.APIToken
	link := "/"
	if token == "" {
		var err error
		token, err = keptToken(h.in.Store + ".api-token")
		if err != nil {
			return err
		}
		link += "?token=" + token
	}
	listener, err := net.Listen("tcp", h.flags.HTTP)
	if err != nil {
		return fmt.Errorf("the dashboard: %w; choose another address with --http", err)
	}
	stop := api.Serve(listener, api.RequireToken(token, h.Handler()), h.log)
	h.atClose(func() { stop(h.in.grace(dashboardGrace)) })
	site := cmp.Or(os.Getenv("MALTGRID_PUBLIC_URL"), "http://"+reachable(h.flags.HTTP, listener.Addr()))
	h.in.console.sayf("Dashboard: %s%s", site, link)
	return nil
}

// invite prints how workers join. They need --allow-native only if the run at hand has some.
func (h *host) invite(native bool) {
	if h.join == "" {
		return
	}
	command := h.join
	if native {
		command += " --allow-native"
	}
	h.in.console.sayf("Workers join with: %s", command)
}

// startWorkers runs the ordinary worker loop on the coordinator's own connection.
func (h *host) startWorkers(config loop.Config) {
	config.Slots = h.flags.slots()
	if config.Slots == 0 {
		return
	}
	config.Name = "local"
	config.ModelTimeout = h.flags.ModelTimeout
	config.LoadTimeout = h.flags.LoadTimeout
	config.Log = h.log
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := loop.Run(ctx, h.conn, config); err != nil {
			h.log.Error().Err(err).Msg("the local worker stopped")
		}
	})
	h.atClose(func() {
		h.Coordinator.Drain()
		stop()
		running.Wait()
	})
}
