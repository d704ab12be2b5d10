package cli

import (
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

type reportCommand struct {
	runArgument
	Cell   *int   `help:"The cell whose draws to plot (default: the best)." placeholder:"K"`
	Output string `short:"o" default:"report.html" help:"File to write; - is standard output." placeholder:"PATH"`
}

func (*reportCommand) Help() string { return example("coordinator report 3 -o report.html") }

func (c *reportCommand) Run(in *invocation) error {
	err := in.save(c.Output, func(to destination) error {
		return c.download(in, to, func(client *api.Client) error {
			status, err := client.Status(in.ctx, c.ID, 0)
			if err != nil {
				return err
			}
			c.ID = status.ID // by a second try, another run may be the latest
			return client.Report(in.ctx, to, c.ID, c.Cell)
		})
	})
	if err != nil {
		return err
	}
	return in.announce(written{Path: c.Output})
}
