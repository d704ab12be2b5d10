package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
)

const (
	// healthWait has room to connect and then hear one of the heartbeats, which are a second apart.
	healthWait = 4 * time.Second
)

// health listens for the heartbeat of a worker on this host, which needs no port of its own.
func (f flags) health() error {
	ctx, cancel := context.WithTimeout(context.Background(), healthWait)
	defer cancel()
	if err := check(f.NATS, loop.Config{}); err != nil {
		return badSettings(err)
	}
	conn, err := bus.Dial(ctx, f.NATS, f.Credentials, zerolog.Nop())
	if err != nil {
		return err
	}
	defer conn.Close()
	name := cmp.Or(f.Name, loop.HostName())
	err = conn.OnHeartbeat(ctx, func(h wire.Heartbeat) {
		if isCalled(h.Worker, name) && !h.Leaving {
			cancel()
		}
	})
	if err != nil {
		return err
	}
	<-ctx.Done()
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return fmt.Errorf("no heartbeat from a worker called %s", name)
	}
	return nil
}

// isCalled reports whether the worker in a heartbeat was given this name. A hyphen and a random suffix follow it there.
func isCalled(worker, name string) bool {
	suffix, begins := strings.CutPrefix(worker, fmt.Sprintf("%.*s-", loop.LongestName, name))
	return begins && !strings.Contains(suffix, "-")
}
