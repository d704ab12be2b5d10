// Package worker runs a maltgrid worker. To build one around your own model,
// register it with [github.com/maltgrid/maltgrid/pkg/model.Register] and call [Main].
package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/support/logging"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
)

// Config describes a worker. Only NATS is required.
type Config struct {
	// NATS is the broker's URL, or several separated by commas.
	NATS string
	// Token, or User and Password, or the credentials file Creds, are what the broker asks for.
	Token, User, Password, Creds string
	// TLSCA is a file with a private CA to trust. TLSCert and TLSKey are files with a client certificate.
	TLSCA, TLSCert, TLSKey string
	// Name is what status calls the worker. It defaults to the host's name.
	Name string
	// Slots is the number of chains run at once. It defaults to the number of cores.
	Slots int
	// AllowNative lets whoever can use the broker run Stan and Python models here, which can do anything.
	AllowNative bool
	// ModelTimeout is how long one call into a Stan or Python model may take. It defaults to 20 seconds.
	ModelTimeout time.Duration
	// LoadTimeout is how long a Python model may take to load, compiling included. It defaults to 30 minutes.
	LoadTimeout time.Duration
	// Log receives a line for each event. It defaults to none.
	Log io.Writer
}

// Run works until ctx is done, then hands in what it holds and returns nil within
// two seconds. It waits for a broker that is not there yet, and reconnects for
// ever. It fails only on settings that cannot work, such as a wrong token.
func Run(ctx context.Context, config Config) error {
	log := zerolog.Nop()
	if config.Log != nil {
		log = logging.Flags{}.New(config.Log, zerolog.InfoLevel)
	}
	credentials := bus.Credentials{
		Token:    config.Token,
		User:     config.User,
		Password: config.Password,
		Creds:    config.Creds,
		TLSCA:    config.TLSCA,
		TLSCert:  config.TLSCert,
		TLSKey:   config.TLSKey,
	}
	return run(ctx, config.NATS, credentials, loop.Config{
		Name:         config.Name,
		Slots:        config.Slots,
		AllowNative:  config.AllowNative,
		ModelTimeout: config.ModelTimeout,
		LoadTimeout:  config.LoadTimeout,
		Log:          log,
	})
}

func run(ctx context.Context, url string, credentials bus.Credentials, config loop.Config) error {
	if err := check(url, config); err != nil {
		return badSettings(err)
	}
	config.Slots = cmp.Or(config.Slots, runtime.GOMAXPROCS(0))
	conn, err := bus.Dial(ctx, url, credentials, config.Log)
	if ctx.Err() != nil && err != nil {
		return nil // to be stopped while waiting for the broker is no failure
	}
	if err != nil {
		return err
	}
	defer closeSoon(conn)
	return loop.Run(ctx, conn, config)
}

// badSettings marks an error as one for the user to mend.
func badSettings(err error) error { return fmt.Errorf("%w: %w", bus.ErrSettings, err) }

func check(url string, config loop.Config) error {
	switch {
	case url == "":
		return errors.New("name the broker with --nats URL; a coordinator started with --listen prints the whole command")
	case config.Slots < 0 || config.Slots > loop.MaxSlots:
		return fmt.Errorf("--slots must be from 1 to %d", loop.MaxSlots)
	case config.ModelTimeout < 0:
		return errors.New("--model-timeout must be above 0")
	case config.LoadTimeout < 0:
		return errors.New("--load-timeout must be above 0")
	case config.AllowNative:
		return catalog.CheckNative()
	}
	return nil
}

// closeWait is ample for a flush on a sound link, and fits within the two seconds that Run promises.
const closeWait = 200 * time.Millisecond

// closeSoon does not wait out the flush to a broker that has stopped reading.
func closeSoon(conn *bus.Conn) {
	closed := make(chan struct{})
	go func() {
		conn.Close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(closeWait):
	}
}
