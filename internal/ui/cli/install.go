package cli

import (
	"runtime"

	"github.com/maltgrid/maltgrid/internal/support/stanli"
)

type installStanliCommand struct {
	Into string `help:"Folder to put the folder stanli in (default: one in your cache folder). The programs also look in their own." placeholder:"DIR"`
}

func (*installStanliCommand) Help() string {
	return "stanli runs Stan programs with no compiler. This command gets version " + stanli.Version +
		" from PyPI, through pip or uv, for the coordinator and the workers on this machine.\n\n" + example(stanli.InstallCommand)
}

// An installation is what install-stanli prints.
type installation struct {
	Library string `json:"library"`
	Version string `json:"version"`
}

func (c *installStanliCommand) Run(in *invocation) error {
	parent := c.Into
	if parent == "" {
		var err error
		parent, err = stanli.DefaultParent()
		if err != nil {
			return err
		}
	}
	library, err := stanli.Install(in.ctx, parent, stanli.Platform{OS: runtime.GOOS, Arch: runtime.GOARCH}, in.console)
	if err != nil {
		return err
	}
	return emit(in, installation{Library: library.Path, Version: library.Version}, func(p *page) {
		p.linef("%s is installed: %s", library, library.Path)
	})
}
