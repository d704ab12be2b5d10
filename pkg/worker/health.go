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

// healthWait has room to connect and then hear one of the heartbeats, which are a second apart.
const healthWait = 4 * time.Second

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
		if strings.HasPrefix(h.Worker, name+"-") { // a random suffix follows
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
