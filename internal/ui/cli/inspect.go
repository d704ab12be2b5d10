package cli

import (
	"errors"
	"strings"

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
	Cell   *int      `help:"Show this cell's posterior (default: the best cell's)." placeholder:"K"`
	Probs  plan.List `help:"Quantiles to give, such as 0.025,0.975." placeholder:"P"`
	Derive []string  `sep:"none" help:"Also summarise a function of the parameters, such as 'or=exp(armtreated)' or 'better=armtreated > 0'. Repeatable." placeholder:"NAME=EXPRESSION"`
	plan.Presentation
	listFlags
}

func (*summaryCommand) Help() string {
	return example("coordinator summary 3 --cell 0 --functions", "coordinator summary --probs 0.025,0.975 --derive 'or=exp(armtreated)'")
}

func (c *summaryCommand) Run(in *invocation) (err error) {
	view := shown.View{Fresh: true, Functions: c.Functions, Units: c.Units, Derive: c.Derive}
	view.Probabilities, err = shown.ParseProbabilities(strings.Join(c.Probs, ","))
	if err != nil {
		return usage(err)
	}
	if view.AsksForMore() {
		view.Cell = c.Cell
	}
	var kfold *shown.KFold
	run, err := ask(in, c.clientFlags, func(client *api.Client) (*shown.Run, error) {
		run, err := client.Show(in.ctx, c.ID, view)
		if err == nil && hasFolds(run) && c.Cell == nil {
			kfold, err = client.KFold(in.ctx, run.ID)
		}
		return run, err
	})
	if err != nil {
		return err
	}
	if kfold != nil {
		return in.showFolds(kfold)
	}
	cell, err := run.CellOrBest(c.Cell)
	if err != nil {
		return usage(err)
	}
	return emit(in, run, func(p *page) { p.results(run, cell, c.listFlags) })
}

// hasFolds reports whether a run is a cross-validation that has finished.
func hasFolds(run *shown.Run) bool {
	return run.Command == string(plan.KFold) && run.State == shown.Done
}
