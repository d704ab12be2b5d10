package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// fleetFlags say where chains run.
type fleetFlags struct {
	Workers      *int          `help:"Chains to run at once in this process; 0 for none (default: one per core)." env:"MALTGRID_WORKERS" placeholder:"N"`
	Listen       string        `help:"Open the embedded broker to workers at this address, such as :4222." env:"MALTGRID_LISTEN" placeholder:"ADDR"`
	NATS         string        `name:"nats" help:"Use this NATS server, or several separated by commas, in place of the embedded one." env:"MALTGRID_NATS" placeholder:"URL"`
	HTTP         string        `name:"http" help:"Show the live dashboard at this address (serve's default: 127.0.0.1:8080)." env:"MALTGRID_HTTP" placeholder:"ADDR"`
	ModelTimeout time.Duration `help:"How long one call into a Stan library may take here." default:"20s" env:"MALTGRID_MODEL_TIMEOUT"`
	bus.Credentials
}

func (f *fleetFlags) remote() bool { return f.Listen != "" || f.NATS != "" }

func (f *fleetFlags) slots() int { return *cmp.Or(f.Workers, new(runtime.GOMAXPROCS(0))) }

func (f *fleetFlags) check() (err error) {
	switch {
	case f.slots() < 0 || f.slots() > loop.MaxSlots:
		return fmt.Errorf("--workers must be from 0 to %d", loop.MaxSlots)
	case f.Listen != "" && f.NATS != "":
		return errors.New("give --listen to open the embedded broker or --nats to use another, not both")
	case f.ModelTimeout <= 0:
		return errors.New("--model-timeout must be above 0")
	}
	for flag, address := range map[string]string{"--listen": f.Listen, "--http": f.HTTP} {
		if _, _, err := net.SplitHostPort(address); address != "" && err != nil {
			return fmt.Errorf("%s %s: write an address such as 127.0.0.1:4222, or :4222 for every interface", flag, address)
		}
	}
	f.Credentials, err = f.Resolve()
	return err
}

// words repeats the flags for a printed command, without secrets.
func (f *fleetFlags) words() (words []string) {
	if f.Workers != nil {
		words = []string{"--workers", strconv.Itoa(*f.Workers)}
	}
	for pair := range slices.Chunk([]string{
		"--listen", f.Listen, "--nats", bus.Redact(f.NATS), "--token-file", f.TokenFile, "--user", f.User, "--creds", f.Creds,
		"--tls-ca", f.TLSCA, "--tls-cert", f.TLSCert, "--tls-key", f.TLSKey,
	}, 2) {
		if pair[1] != "" {
			words = append(words, pair...)
		}
	}
	return words
}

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

// newHost takes over a store. For serve it accepts runs from outside, and waits for its broker for as long as that takes.
func (in *invocation) newHost(s *store.Store, flags *fleetFlags, serving, allowNative bool) (_ *host, err error) {
	h := &host{in: in, flags: flags, log: in.New(in.console, zerolog.WarnLevel)}
	patience, cancel := context.WithTimeout(in.ctx, 30*time.Second)
	defer cancel()
	if serving {
		h.log, patience = in.New(in.console, zerolog.InfoLevel), in.ctx
	}
	h.Server = &api.Server{Coordinator: scheduler.New(s, h.log), Accepts: serving, AllowNative: allowNative, Remote: flags.remote()}
	h.atClose(func() { _ = s.Close() })
	defer func() {
		if err != nil {
			h.close()
		}
	}()
	if err := h.connect(patience); err != nil {
		return nil, err
	}
	if err := h.Coordinator.Start(patience, h.conn.AsCoordinator(coordinatorID(s, in.Store))); err != nil {
		return nil, fmt.Errorf("setting up the broker: %w", err)
	}
	const secondTerminalGrace = 30 * time.Second
	if socket, err := api.ListenBeside(in.Store); err != nil {
		h.log.Warn().Err(err).Msg("no socket beside the store, so other commands cannot reach this one")
	} else {
		stop := api.Serve(socket, h.Handler(), h.log)
		h.atClose(func() { stop(in.grace(secondTerminalGrace)) })
	}
	h.atClose(h.Coordinator.Close)
	return h, h.openDashboard()
}

// grace is how long to wait for others when closing: hardly at all if the user has asked to stop.
func (in *invocation) grace(patient time.Duration) time.Duration {
	if in.ctx.Err() != nil {
		return 200 * time.Millisecond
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
	return fmt.Sprintf("%.10x", sha256.Sum256([]byte(s.ID()+"\n"+loop.HostName()+"\n"+path)))
}

func (h *host) connect(ctx context.Context) (err error) {
	if h.flags.NATS != "" {
		h.conn, err = bus.Dial(ctx, h.flags.NATS, h.flags.Credentials, h.log)
	} else {
		h.conn, err = h.embed()
	}
	if err == nil {
		h.atClose(h.conn.Close)
	}
	return err
}

func (h *host) embed() (_ *bus.Conn, err error) {
	credentials, shown := h.flags.Credentials, ""
	if h.flags.Listen != "" && credentials.Token == "" && credentials.User == "" {
		if credentials.Token, err = keptToken(h.in.Store + ".token"); err != nil {
			return nil, err
		}
		shown = credentials.Token
	}
	server, err := bus.StartServer(h.in.Store+".broker", h.flags.Listen, credentials, h.log)
	if err != nil {
		return nil, err
	}
	h.atClose(server.Close)
	if h.flags.Listen != "" {
		h.join = joinCommand(reachable(h.flags.Listen, server.Addr()), credentials, shown)
	}
	return server.Connect()
}

func (h *host) openDashboard() (err error) {
	if h.flags.HTTP == "" {
		return nil
	}
	token, link := h.in.APIToken, "/"
	if token == "" {
		if token, err = keptToken(h.in.Store + ".api-token"); err != nil {
			return err
		}
		link += "?token=" + token
	}
	listener, err := net.Listen("tcp", h.flags.HTTP)
	if err != nil {
		return fmt.Errorf("the dashboard: %w; choose another address with --http", err)
	}
	stop := api.Serve(listener, api.RequireToken(token, h.Handler()), h.log)
	h.atClose(func() { stop(h.in.grace(time.Second)) })
	h.in.console.sayf("Dashboard: %s%s", cmp.Or(os.Getenv("MALTGRID_PUBLIC_URL"), "http://"+reachable(h.flags.HTTP, listener.Addr())), link)
	return nil
}

// invite prints how workers join. They need leave to run native code only if the run at hand has some.
func (h *host) invite(native bool) {
	switch {
	case h.join == "":
	case native:
		h.in.console.sayf("Workers join with: %s --allow-native", h.join)
	default:
		h.in.console.sayf("Workers join with: %s", h.join)
	}
}

// startWorkers runs the ordinary worker loop on the coordinator's own connection.
func (h *host) startWorkers(config loop.Config) {
	if config.Slots = h.flags.slots(); config.Slots == 0 {
		return
	}
	config.Name, config.ModelTimeout, config.Log = "local", h.flags.ModelTimeout, h.log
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
