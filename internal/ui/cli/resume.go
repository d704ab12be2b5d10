package cli

import (
	"errors"

	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

// sameLength, as the draws to resume a run to, leaves its length as it is.
const sameLength = 0

type resumeCommand struct {
	continuation
	Draws *int `help:"Lengthen the run to this many draws per chain." placeholder:"N"`
}

func (*resumeCommand) Help() string {
	return "The draws are those that an unbroken run would have made. Chains that failed are tried again.\n\n" +
		example("coordinator resume 3 --draws 20000")
}

func (c *resumeCommand) Run(in *invocation) error {
	if err := c.check(in); err != nil {
		return err
	}
	draws := sameLength
	if c.Draws != nil {
		draws = *c.Draws
		if draws < 1 {
			return usage(errors.New("--draws must be 1 or more"))
		}
	}
	return c.runToEnd(in,
		func(client *api.Client) (shown.Status, error) { return client.Resume(in.ctx, c.ID, draws) },
		func(coordinator *scheduler.Coordinator, id string) (string, error) {
			return id, coordinator.Resume(id, draws)
		})
}
