package cli

import (
	"context"
	"errors"

	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A continuation holds the argument and the flags of the commands that run chains for a run that is already stored.
type continuation struct {
	ID string `arg:"" optional:"" default:"latest" help:"The run (default: the latest)."`
	runFlags
}

// check refuses wrong flags, and a store that is not there.
func (c *continuation) check(in *invocation) error {
	if err := c.resolve(); err != nil {
		return usage(err)
	}
	return usage(in.requireStore())
}

// runToEnd starts the chains, and follows them until they end. It calls viaClient if another process takes the run, and inProcess
// if this one has the store. Each returns the run that the chains belong to.
func (c *continuation) runToEnd(
	in *invocation,
	viaClient func(*api.Client) (shown.Status, error),
	inProcess func(*scheduler.Coordinator, string) (string, error),
) error {
	client, s, err := c.reach(in)
	switch {
	case err != nil:
		return err
	case client != nil:
		defer client.Close()
		status, err := viaClient(client)
		if err != nil {
			return err
		}
		return in.follow(client, nil, status.ID, &c.runFlags)
	case c.Detach:
		return errors.Join(errDetach, s.Close())
	}
	return in.runHere(s, &c.runFlags, func(coordinator *scheduler.Coordinator) (string, error) {
		id, err := coordinator.Resolve(c.ID)
		if err == nil {
			id, err = inProcess(coordinator, id)
		}
		if errors.Is(err, store.ErrNotFound) {
			err = usage(err)
		}
		return id, err
	})
}

// reach returns either a coordinator that will take the run, or the store.
func (c *continuation) reach(in *invocation) (*api.Client, *store.Store, error) {
	if in.Server != "" || c.Detach {
		return in.reach(c.Token, writing)
	}
	if err := c.settleID(in); err != nil {
		return nil, nil, err
	}
	return in.awaitTurn()
}

// settleID asks the store's holder, if one answers, which run is meant.
// So a wrong ID is refused without a wait, and a run that starts during the wait does not become the latest.
func (c *continuation) settleID(in *invocation) error {
	holder := api.Beside(in.Store)
	if holder == nil {
		return nil
	}
	defer holder.Close()
	ctx, cancel := context.WithTimeout(in.ctx, probeTimeout)
	defer cancel()
	status, err := holder.Status(ctx, c.ID, 0)
	if err == nil {
		c.ID = status.ID
	}
	if isUsersMistake(err) {
		return err
	}
	return nil
}
