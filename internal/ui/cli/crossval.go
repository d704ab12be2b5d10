package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/maltgrid/maltgrid/internal/analysis/crossval"
	"github.com/maltgrid/maltgrid/internal/coordinator/fits"
	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

type looCommand struct {
	runArgument
	Cell *int `help:"The cell whose draws to use (default: the best)." placeholder:"K"`
}

func (*looCommand) Help() string {
	return "It takes a regression, or any model that stores a log_lik.\n\n" + example("coordinator loo 3")
}

func (c *looCommand) Run(in *invocation) error {
	loo, err := ask(in, c.clientFlags, func(client *api.Client) (*shown.LOO, error) { return client.LOO(in.ctx, c.ID, c.Cell) })
	if err != nil {
		return err
	}
	return emit(in, loo, func(p *page) {
		p.linef("Run %s: %s", loo.ID, loo.Model)
		p.linef("Leave-one-out cross-validation of %d rows, from %d draws.", len(loo.Pointwise), loo.Draws)
		p.gap()
		p.table(loo.Table())
		p.gap()
		highest := shown.Number(0)
		for i, row := range loo.Pointwise {
			if i == 0 || row.ParetoK > highest || !row.ParetoK.Defined() {
				highest = row.ParetoK
			}
		}
		if highest.Defined() {
			p.linef("The highest Pareto k is %.2f, and up to %.2g is reliable.", highest, loo.KLimit)
		}
		p.warnings(loo.Warnings)
	})
}

type kfoldCommand struct {
	continuation
	Folds int    `help:"How many parts to divide the rows into (default 10)." default:"10" placeholder:"K"`
	By    string `help:"Leave out whole levels of this column." placeholder:"COLUMN"`
	Data  string `help:"The file that was fitted, if it has moved and --by is not in the formula." placeholder:"FILE"`
}

func (*kfoldCommand) Help() string {
	return "The folds are a run of their own, which resume goes on with and compare takes.\n\n" +
		example("coordinator kfold 3", "coordinator kfold --by school --folds 5")
}

func (c *kfoldCommand) Run(in *invocation) error {
	if err := c.check(in); err != nil {
		return err
	}
	if c.Folds < 2 {
		return usage(fmt.Errorf("--folds is %d, and must be 2 or more", c.Folds))
	}
	c.findData(in)
	data, err := in.openData(c.Data)
	if err != nil {
		return err
	}
	defer data.close()
	split := crossval.Split{Folds: c.Folds, By: c.By}
	split.Data, err = data.fromStart()
	if err != nil {
		return err
	}
	return c.runToEnd(in,
		func(client *api.Client) (shown.Status, error) { return client.SubmitFolds(in.ctx, c.ID, split) },
		func(coordinator *scheduler.Coordinator, id string) (string, error) {
			return fits.SubmitFolds(in.ctx, coordinator, id, split)
		})
}

// findData offers the fit's own file for a --by that the run may not have kept. It takes no path from a server.
func (c *kfoldCommand) findData(in *invocation) {
	if c.By == "" || c.Data != "" || in.Server != "" {
		return
	}
	run, err := ask(in, clientFlags{}, func(client *api.Client) (*shown.Run, error) { return client.Show(in.ctx, c.ID, shown.View{}) })
	if err != nil {
		return // The submission will meet it too.
	}
	if info, err := os.Stat(run.Data); err == nil && info.Mode().IsRegular() {
		c.Data = run.Data
	}
}

// showFolds gives the result of a cross-validation that has finished.
func (in *invocation) showFolds(kfold *shown.KFold) error {
	return emit(in, kfold, func(p *page) {
		p.linef("Run %s: %s", kfold.ID, kfold.Model)
		if kfold.By != "" {
			p.linef("Each level of %s is left out whole.", kfold.By)
		}
		p.gap()
		p.table(kfold.Table())
		if len(kfold.Warnings) > 0 {
			p.gap()
			p.warnings(kfold.Warnings)
		}
	})
}

type compareCommand struct {
	IDs []string `arg:"" name:"id" help:"Two or more fits, which are judged by loo, or runs of kfold."`
	clientFlags
}

func (*compareCommand) Help() string { return example("coordinator compare 1 2") }

func (c *compareCommand) Run(in *invocation) error {
	if len(c.IDs) < 2 {
		return usage(errors.New("compare needs two or more runs, as in compare 1 2; list shows them"))
	}
	comparison, err := ask(in, c.clientFlags, func(client *api.Client) (*shown.Comparison, error) { return client.Compare(in.ctx, c.IDs) })
	if err != nil {
		return err
	}
	return emit(in, comparison, func(p *page) {
		p.table(comparison.Table())
		p.gap()
		p.warnings(comparison.Warnings)
		p.linef("%s", comparison.Verdict)
	})
}
