package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/internal/ui/export"
)

type exportCommand struct {
	runArgument
	Format export.Format `help:"csv, stan-csv, zarr, cells for the table of cells, or data for the model's data (default: csv, or zarr if PATH ends in .zarr)."`
	Cell   *int          `help:"The cell to export (default: the best)." placeholder:"K"`
	LogLik bool          `name:"log-lik" help:"Add the log-likelihood of each row of a regression."`
	Output string        `short:"o" default:"-" help:"File to write, or a folder for stan-csv and zarr; - is standard output." placeholder:"PATH"`
}

func (*exportCommand) Help() string {
	return "For stan-csv, -o out.csv writes out_1.csv, out_2.csv and so on, and any other PATH is a folder.\n\n" +
		example("coordinator export --format csv -o draws.csv", "coordinator export 3 --format zarr --cell 2 -o draws.zarr")
}

func (c *exportCommand) Run(in *invocation) error {
	if err := c.settleFormat(); err != nil {
		return usage(err)
	}
	return c.export(in)
}

// settleFormat fills in the format if none was given, and checks that it suits the output.
func (c *exportCommand) settleFormat() error {
	switch {
	case c.Format != "":
		c.Format = export.Format(strings.ToLower(string(c.Format)))
	case filepath.Ext(filepath.Clean(c.Output)) == ".zarr":
		c.Format = export.Zarr
	default:
		c.Format = export.CSV
	}
	switch {
	case !slices.Contains(export.Formats, c.Format):
		return suggest.Unknown(suggest.Format, c.Format, export.Formats)
	case c.Format == export.Cells && c.LogLik:
		return errors.New("--log-lik adds to the draws, and the table of cells has none")
	case c.Format == export.Data && c.LogLik:
		return errors.New("--log-lik adds to the draws, and the data have none")
	case c.Format.ManyFiles() && c.Output == standardStream:
		return fmt.Errorf("%s is several files: name a folder with -o", c.Format)
	}
	return nil
}

func (c *exportCommand) export(in *invocation) (err error) {
	var run *shown.Run
	var got api.Exported
	download := func(to destination) error {
		return c.download(in, to, func(client *api.Client) (err error) {
			run, err = client.Show(in.ctx, c.ID, shown.View{})
			if err != nil {
				return err
			}
			c.ID = run.ID // by a second try, another run may be the latest
			got, err = client.Export(in.ctx, to, c.ID, export.Options{Format: c.Format, LogLik: c.LogLik}, c.Cell)
			if err == nil && got.Run != "" && got.Run != c.ID {
				run, err = client.Show(in.ctx, got.Run, shown.View{})
			}
			return err
		})
	}
	output := written{Path: c.Output}
	if c.Format.ManyFiles() {
		output.Files, err = in.saveFolder(c.Output, c.Format, download)
	} else {
		err = in.save(c.Output, download)
	}
	if err != nil {
		return err
	}
	exported := run.Cells[got.Cell]
	chosenForUser := len(run.Cells) > 1 && c.Cell == nil || run.ID != c.ID
	switch {
	case c.Format == export.Cells || c.Format == export.Data:
	case run.Command == string(plan.KFold):
		in.console.sayf("Exported cell %d of run %s, a fold that leaves out some of the rows: %s.", got.Cell, run.ID, exported.Verdict)
	case chosenForUser || !exported.Trusted:
		in.console.sayf("Exported cell %d of run %s (%s): %s.", got.Cell, run.ID, run.State, exported.Verdict)
	}
	return in.announce(output)
}
