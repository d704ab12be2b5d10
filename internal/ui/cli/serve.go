package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
)

// defaultDashboard is reachable from this machine alone.
const defaultDashboard = "127.0.0.1:8080"

type serveCommand struct {
	fleetFlags  `group:"fleet"`
	AllowNative bool   `help:"Accept Stan and Python models. Whoever has the API token can then run any code here." env:"MALTGRID_ALLOW_NATIVE"`
	FirstRun    string `help:"Grid file to sweep if the store is new." placeholder:"FILE"`
}

func (*serveCommand) Help() string {
	return "It resumes unfinished runs when it starts, and shares the workers evenly among runs.\n\n" +
		example("coordinator serve --listen :4222 --http 127.0.0.1:8080")
}

func (c *serveCommand) Run(in *invocation) error {
	c.HTTP = cmp.Or(c.HTTP, defaultDashboard)
	if err := c.checkFlags(in); err != nil {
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
	h, err := in.newHost(s, &c.fleetFlags, hostOptions{serving: true, allowNative: c.AllowNative})
	if err != nil {
		return err
	}
	defer h.close()
	h.invite(false)
	h.startWorkers(loop.Config{AllowNative: c.AllowNative})

	if err := resumeInterrupted(in.ctx, h.Coordinator); err != nil {
		return err
	}
	if isNew && first != nil {
		if _, err := h.Coordinator.Submit(first); err != nil {
			return err
		}
	}
	<-in.ctx.Done()
	return nil
}

func (c *serveCommand) checkFlags(in *invocation) error {
	if in.Server != "" {
		return errors.New("serve holds a store of its own: leave out --server")
	}
	if err := c.resolve(); err != nil {
		return err
	}
	if c.AllowNative {
		return catalog.CheckNative()
	}
	return nil
}

func resumeInterrupted(ctx context.Context, coordinator *scheduler.Coordinator) error {
	runs, err := coordinator.List(ctx)
	if err != nil {
		return err
	}
	for _, run := range runs {
		if run.State != shown.Interrupted {
			continue
		}
		if err := coordinator.Resume(run.ID, sameLength); err != nil {
			return err
		}
	}
	return nil
}

// firstRun prepares the sweep that --first-run names, and returns nil if it names none.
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
	inputs.AllowNative = c.AllowNative
	inputs.Remote = c.remote()
	inputs.ModelTimeout = c.ModelTimeout
	inputs.LoadTimeout = c.LoadTimeout
	return plan.Prepare(in.ctx, plan.Sweep, options, inputs)
}
