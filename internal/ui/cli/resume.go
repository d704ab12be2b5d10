package cli

import (
	"context"
	"errors"

	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// sameLength, as the draws to resume a run to, leaves its length as it is.
const sameLength = 0

type resumeCommand struct {
	ID    string `arg:"" optional:"" default:"latest" help:"The run (default: the latest)."`
	Draws *int   `help:"Lengthen the run to this many draws per chain." placeholder:"N"`
	runFlags
}

func (*resumeCommand) Help() string {
	return "The draws are those that an unbroken run would have made. Chains that failed are tried again.\n\n" +
		example("coordinator resume 3 --draws 20000")
}

func (c *resumeCommand) Run(in *invocation) error {
	if err := c.resolve(); err != nil {
		return usage(err)
	}
	if err := in.requireStore(); err != nil {
		return usage(err)
	}
	draws := sameLength
	if c.Draws != nil {
		draws = *c.Draws
		if draws < 1 {
			return usage(errors.New("--draws must be 1 or more"))
		}
	}
	client, s, err := c.reach(in)
	switch {
	case err != nil:
		return err
	case client != nil:
		defer client.Close()
		status, err := client.Resume(in.ctx, c.ID, draws)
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
			err = coordinator.Resume(id, draws)
		}
		if errors.Is(err, store.ErrNotFound) {
			err = usage(err)
		}
		return id, err
	})
}

// reach returns either a coordinator that will take the run, or the store.
func (c *resumeCommand) reach(in *invocation) (*api.Client, *store.Store, error) {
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
func (c *resumeCommand) settleID(in *invocation) error {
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
