package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/models/stan"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
)

type serveCommand struct {
	fleetFlags  `group:"Fleet"`
	AllowNative bool   `help:"Accept Stan libraries. Whoever has the API token can then run any code here." env:"MALTGRID_ALLOW_NATIVE"`
	FirstRun    string `help:"Grid file to sweep if the store is new." placeholder:"FILE"`
}

func (*serveCommand) Help() string {
	return "It resumes unfinished runs when it starts, and shares the workers evenly among runs.\n\n" +
		example("coordinator serve --listen :4222 --http 127.0.0.1:8080")
}

func (c *serveCommand) Run(in *invocation) error {
	c.HTTP = cmp.Or(c.HTTP, "127.0.0.1:8080")
	err := c.check()
	if in.Server != "" {
		err = errors.New("serve holds a store of its own: leave out --server")
	} else if err == nil && c.AllowNative {
		err = stan.Supported()
	}
	if err != nil {
		return usage(err)
	}
	first, err := c.firstRun(in)
	if err != nil {
		return usage(fmt.Errorf("--first-run %s: %w", c.FirstRun, err))
	}
	s, err := in.hold()
	if err != nil {
		return err
	}
	isNew, err := s.Unused()
	if err != nil {
		return errors.Join(err, s.Close())
	}
	h, err := in.newHost(s, &c.fleetFlags, true, c.AllowNative)
	if err != nil {
		return err
	}
	defer h.close()
	h.invite(false)
	h.startWorkers(loop.Config{AllowNative: c.AllowNative})

	runs, err := h.Coordinator.List(in.ctx)
	for i := 0; i < len(runs) && err == nil; i++ {
		if runs[i].State == shown.Interrupted {
			err = h.Coordinator.Resume(runs[i].ID, 0)
		}
	}
	if err == nil && isNew && first != nil {
		_, err = h.Coordinator.Submit(first)
	}
	if err != nil {
		return err
	}
	<-in.ctx.Done()
	return nil
}

func (c *serveCommand) firstRun(in *invocation) (*plan.Prepared, error) {
	if c.FirstRun == "" {
		return nil, nil
	}
	file, err := os.Open(c.FirstRun)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	options, err := plan.ReadOptions(file, filepath.Dir(c.FirstRun))
	if err != nil {
		return nil, err
	}
	inputs, closeInputs, err := in.openInputs(&options.Model)
	if err != nil {
		return nil, err
	}
	defer closeInputs()
	inputs.AllowNative, inputs.Remote = c.AllowNative, c.remote()
	return plan.Prepare(in.ctx, plan.Sweep, options, inputs)
}
