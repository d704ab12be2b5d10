package cli

import (
	"io"

	"github.com/maltgrid/maltgrid/internal/ui/api"
)

type reportCommand struct {
	runArgument
	Cell   *int   `help:"The cell whose draws to plot (default: the best)." placeholder:"K"`
	Output string `short:"o" default:"report.html" help:"File to write; - is standard output." placeholder:"PATH"`
}

func (*reportCommand) Help() string { return example("coordinator report 3 -o report.html") }

func (c *reportCommand) Run(in *invocation) error {
	err := c.withClient(in, reading, func(client *api.Client) error {
		return in.save(c.Output, func(w io.Writer) error { return client.Report(in.ctx, w, c.ID, c.Cell) })
	})
	if err != nil {
		return err
	}
	return in.announce(c.Output)
}
