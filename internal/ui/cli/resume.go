package cli

import (
	"errors"

	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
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
	client, s, err := in.reach(c.Token, writing)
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
