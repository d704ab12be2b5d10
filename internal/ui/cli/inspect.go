package cli

import (
	"errors"
	"fmt"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

// runArgument names a run.
type runArgument struct {
	ID string `arg:"" optional:"" default:"latest" help:"The run (default: the latest)."`
	clientFlags
}

type listCommand struct{ clientFlags }

func (*listCommand) Help() string { return example("coordinator list") }

func (c *listCommand) Run(in *invocation) error {
	listing, err := ask(in, c.clientFlags, func(client *api.Client) (api.Listing, error) {
		return client.List(in.ctx)
	})
	if errors.Is(err, errNoStore) && in.Store == defaultStore {
		listing = api.Listing{Runs: []shown.Status{}} // nothing has been run in this folder, which is no mistake
	} else if err != nil {
		return err
	}
	return emit(in, listing, func(p *page) { p.listing(listing.Runs) })
}

type statusCommand struct{ runArgument }

func (*statusCommand) Help() string { return example("coordinator status 3") }

func (c *statusCommand) Run(in *invocation) error {
	run, err := ask(in, c.clientFlags, func(client *api.Client) (*shown.Run, error) {
		return client.Show(in.ctx, c.ID, shown.View{})
	})
	if err != nil {
		return err
	}
	return emit(in, run, func(p *page) {
		p.status(run)
		if run.State == shown.Interrupted || run.State == shown.Cancelled {
			p.gap()
			in.offer("Go on with", "resume", run.ID).write(p.linef)
		}
	})
}

type summaryCommand struct {
	runArgument
	Cell *int `help:"Show this cell's posterior (default: the best cell's)." placeholder:"K"`
	plan.Presentation
	listFlags
}

func (*summaryCommand) Help() string { return example("coordinator summary 3 --cell 0 --functions") }

func (c *summaryCommand) Run(in *invocation) error {
	run, err := ask(in, c.clientFlags, func(client *api.Client) (*shown.Run, error) {
		return client.Show(in.ctx, c.ID, shown.View{Fresh: true, Functions: c.Functions, Units: c.Units})
	})
	if err != nil {
		return err
	}
	cell := run.Best()
	if c.Cell != nil {
		if *c.Cell < 0 || *c.Cell >= len(run.Cells) {
			return usage(fmt.Errorf("run %s has cells 0 to %d, and no cell %d", run.ID, len(run.Cells)-1, *c.Cell))
		}
		cell = &run.Cells[*c.Cell]
	}
	return emit(in, run, func(p *page) { p.results(run, cell, c.listFlags) })
}
