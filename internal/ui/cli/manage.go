package cli

import (
	"fmt"

	"github.com/maltgrid/maltgrid/internal/ui/api"
)

type cancelCommand struct{ runArgument }

func (*cancelCommand) Help() string { return example("coordinator cancel 3") }

func (c *cancelCommand) Run(in *invocation) error {
	return c.withClient(in, writing, func(client *api.Client) error {
		status, err := client.Cancel(in.ctx, c.ID)
		if err != nil {
			return err
		}
		return emit(in, status, func(p *page) {
			lead := fmt.Sprintf("Run %s is cancelled, and its draws are kept. Go on with", status.ID)
			in.offer(lead, "resume", status.ID).write(p.linef)
		})
	})
}

type deleteCommand struct {
	ID string `arg:"" help:"The run."`
	clientFlags
}

func (*deleteCommand) Help() string { return example("coordinator delete 3") }

func (c *deleteCommand) Run(in *invocation) error {
	return c.withClient(in, writing, func(client *api.Client) error {
		deleted, err := client.Delete(in.ctx, c.ID)
		if err != nil {
			return err
		}
		return emit(in, deleted, func(p *page) {
			lead := fmt.Sprintf("Run %s is deleted. Later runs reuse its space; to get it back now", deleted.ID)
			in.offer(lead, "compact").write(p.linef)
		})
	})
}

type compactCommand struct{ clientFlags }

func (*compactCommand) Help() string {
	return "It needs room for a copy of the runs that remain.\n\n" + example("coordinator compact")
}

func (c *compactCommand) Run(in *invocation) error {
	return c.withClient(in, writing, func(client *api.Client) error {
		size, err := client.Compact(in.ctx)
		if err != nil {
			return err
		}
		return emit(in, size, func(p *page) {
			const megabyte = 1e6
			p.linef("The store went from %.1f MB to %.1f MB.", float64(size.Before)/megabyte, float64(size.After)/megabyte)
		})
	})
}
