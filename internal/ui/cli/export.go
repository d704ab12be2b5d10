package cli

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/internal/ui/export"
)

type exportCommand struct {
	runArgument
	Format export.Format `help:"csv, stan-csv, zarr, or cells for the table of cells (default: csv, or zarr if PATH ends in .zarr)."`
	Cell   *int          `help:"The cell to export (default: the best)." placeholder:"K"`
	Output string        `short:"o" default:"-" help:"File to write, or a folder for stan-csv and zarr; - is standard output." placeholder:"PATH"`
}

func (*exportCommand) Help() string {
	return "For stan-csv, -o out.csv writes out_1.csv, out_2.csv and so on, and any other PATH is a folder.\n\n" +
		example("coordinator export --format csv -o draws.csv", "coordinator export 3 --format zarr --cell 2 -o draws.zarr")
}

// written names what a command wrote.
type written struct {
	Path string `json:"path"`
}

func (c *exportCommand) Run(in *invocation) error {
	if c.Format == "" && filepath.Ext(filepath.Clean(c.Output)) == ".zarr" {
		c.Format = export.Zarr
	}
	c.Format = cmp.Or(export.Format(strings.ToLower(string(c.Format))), export.CSV)
	switch {
	case !slices.Contains(export.Formats, c.Format):
		return usage(suggest.Unknown("format", c.Format, export.Formats))
	case c.Format.ManyFiles() && c.Output == "-":
		return usage(fmt.Errorf("%s is several files: name a folder with -o", c.Format))
	}
	return c.with(in, reading, func(client *api.Client) error {
		run, err := client.Show(in.ctx, c.ID, shown.View{})
		if err != nil {
			return err
		}
		var cell int
		download := func(w io.Writer) (err error) {
			cell, err = client.Export(in.ctx, w, run.ID, c.Format, c.Cell)
			return err
		}
		if c.Format.ManyFiles() {
			err = in.saveFolder(c.Output, c.Format, download)
		} else {
			err = in.save(c.Output, download)
		}
		if err != nil {
			return err
		}
		if chosen := run.Cells[cell]; c.Format != export.Cells && (!chosen.Trusted || len(run.Cells) > 1 && c.Cell == nil) {
			in.console.sayf("Exported cell %d of run %s (%s): %s.", cell, run.ID, run.State, chosen.Verdict)
		}
		return in.announce(c.Output)
	})
}

func (in *invocation) announce(path string) error {
	if path == "-" {
		return nil
	}
	return emit(in, written{path}, func(p *page) { p.linef("Wrote %s.", path) })
}

type reportCommand struct {
	runArgument
	Cell   *int   `help:"The cell whose draws to plot (default: the best)." placeholder:"K"`
	Output string `short:"o" default:"report.html" help:"File to write; - is standard output." placeholder:"PATH"`
}

func (*reportCommand) Help() string { return example("coordinator report 3 -o report.html") }

func (c *reportCommand) Run(in *invocation) error {
	err := c.with(in, reading, func(client *api.Client) error {
		return in.save(c.Output, func(w io.Writer) error { return client.Report(in.ctx, w, c.ID, c.Cell) })
	})
	if err != nil {
		return err
	}
	return in.announce(c.Output)
}
