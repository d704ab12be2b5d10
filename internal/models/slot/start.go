package slot

import (
	"errors"
	"fmt"

	"github.com/maltgrid/maltgrid/internal/models/initial"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// openChain returns a task's chain. recorded is the model with the task's selection.
func openChain(model, recorded sampler.Target, task wire.Task) (*chain.Chain, error) {
	if task.Init != nil {
		starter, err := initial.NewStarter(model, *task.Init)
		if err != nil {
			return nil, err
		}
		recorded = withStarter(recorded, starter)
	}
	c, err := chain.Open(recorded, task.Spec, task.State)
	switch {
	case !errors.Is(err, sampler.ErrBadPoint):
		return c, err
	case task.Init == nil:
		return nil, fmt.Errorf("%w. If that is no mistake in the model, which is valid only in a small region, give starting values there with --init FILE", err)
	case task.Init.Values == nil:
		return nil, fmt.Errorf("%w. Try another radius than --init %g, or give starting values with --init FILE", err, task.Init.Radius)
	default:
		return nil, fmt.Errorf("%w. Change the values in --init %s, or give more of them", err, task.Init.File)
	}
}

// withStarter returns a target that reports what another does, and starts where starter says.
func withStarter(target sampler.Target, starter chain.Starter) sampler.Target {
	if reporter, ok := target.(chain.Reporter); ok {
		return struct {
			sampler.Target
			chain.Reporter
			chain.Starter
		}{target, reporter, starter}
	}
	return struct {
		sampler.Target
		chain.Starter
	}{target, starter}
}
