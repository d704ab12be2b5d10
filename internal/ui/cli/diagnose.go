package cli

import (
	"os"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/ui/diagnose"
)

type diagnoseCommand struct {
	Files   []string `arg:"" help:"Stan CSV files, one per chain, or CSV files with a chain column; - is standard input."`
	Decimal string   `help:"The files' decimal mark, point or comma, if they do not show it." placeholder:"MARK"`
}

func (*diagnoseCommand) Help() string {
	return example("coordinator diagnose output_1.csv output_2.csv output_3.csv output_4.csv")
}

func (c *diagnoseCommand) Run(in *invocation) error {
	mark, err := table.ParseDecimalMark(c.Decimal)
	if err != nil {
		return usage(err)
	}
	report, err := interruptible(in, func() (*diagnose.Report, error) {
		set := diagnose.Set{Decimal: mark}
		for _, path := range c.Files {
			if err := addFile(in, &set, path); err != nil {
				return nil, usage(err)
			}
		}
		return set.Report(in.ctx)
	})
	if err != nil {
		return err
	}
	return emit(in, report, func(p *page) {
		p.parameters(report.Parameters)
		p.gap()
		p.warnings(report.Warnings)
		p.linef("%s", report.Verdict)
	})
}

func addFile(in *invocation, set *diagnose.Set, path string) error {
	if path == standardStream {
		return set.Add("standard input", in.stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return set.Add(path, file)
}
