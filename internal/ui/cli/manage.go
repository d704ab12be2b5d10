package cli

import (
	"fmt"

	"github.com/maltgrid/maltgrid/internal/ui/api"
)

type cancelCommand struct{ runArgument }

func (*cancelCommand) Help() string { return example("coordinator cancel 3") }

func (c *cancelCommand) Run(in *invocation) error {
	return c.with(in, writing, func(client *api.Client) error {
		status, err := client.Cancel(in.ctx, c.ID)
		if err != nil {
			return err
		}
		return emit(in, status, func(p *page) {
			p.linef("Run %s is cancelled, and its draws are kept. Go on with: %s", status.ID, in.command("resume", status.ID))
		})
	})
}

type deleteCommand struct {
	ID string `arg:"" help:"The run."`
	clientFlags
}

func (*deleteCommand) Help() string { return example("coordinator delete 3") }

func (c *deleteCommand) Run(in *invocation) error {
	return c.with(in, writing, func(client *api.Client) error {
		deleted, err := client.Delete(in.ctx, c.ID)
		if err != nil {
			return err
		}
		return emit(in, deleted, func(p *page) {
			p.linef("Run %s is deleted. Later runs reuse its space; to get it back now: %s", deleted.ID, in.command("compact"))
		})
	})
}

type compactCommand struct{ clientFlags }

func (*compactCommand) Help() string {
	return "It needs room for a copy of the runs that remain.\n\n" + example("coordinator compact")
}

func (c *compactCommand) Run(in *invocation) error {
	return c.with(in, writing, func(client *api.Client) error {
		size, err := client.Compact(in.ctx)
		if err != nil {
			return err
		}
		return emit(in, size, func(p *page) {
			p.linef("The store went from %.1f MB to %.1f MB.", float64(size.Before)/1e6, float64(size.After)/1e6)
		})
	})
}

type healthCommand struct{}

func (*healthCommand) Help() string {
	return "It asks what /healthz does, and suits a container's health check.\n\n" + example("coordinator health")
}

func (*healthCommand) Run(in *invocation) (err error) {
	client := api.Beside(in.Store)
	if in.Server != "" {
		if client, _, err = in.reach("", true); err != nil {
			return err
		}
	}
	if client == nil {
		return fmt.Errorf("no coordinator holds %s", in.Store)
	}
	defer client.Close()
	health, err := client.Health(in.ctx)
	if err != nil {
		return err
	}
	return emit(in, health, func(p *page) { p.linef("%s", health.Status) })
}
