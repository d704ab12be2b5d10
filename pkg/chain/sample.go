package chain

import (
	"context"
	"fmt"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A Result holds the draws of several chains in memory.
type Result struct {
	// Names are the parameters' names.
	Names []string
	// Draws[j][c] are the draws of parameter j in chain c, so Draws[j] suits package convergence.
	Draws [][][]float64
	// States are where the chains ended.
	States []State
}

// Sample runs chains in parallel, with indices from spec.Index on, until each has kept the given number of draws.
// It calls newTarget once for each chain. The chains share their warm-up, whatever spec.Shared.Chains says, and
// the draws of up to 1,024 are those that a coordinator would store for the same settings.
func Sample(ctx context.Context, newTarget func() sampler.Target, spec Spec, chains, draws int) (*Result, error) {
	if chains < 1 || draws < 1 {
		return nil, fmt.Errorf("need at least one chain and one draw, not %d and %d", chains, draws)
	}
	spec.Shared.Chains = chains
	run := localRun{spec: spec, targets: make([]sampler.Target, chains)}
	for i := range run.targets {
		run.targets[i] = newTarget()
	}
	run.Result = &Result{Names: Names(run.targets[0]), States: make([]State, chains)}
	for range run.Names {
		run.Draws = append(run.Draws, make([][]float64, chains))
	}
	if err := run.shareWarmup(ctx); err != nil {
		return nil, err
	}
	if err := run.sample(ctx, draws); err != nil {
		return nil, err
	}
	return run.Result, nil
}

// A localRun holds the state of one call of Sample.
type localRun struct {
	*Result
	spec    Spec
	targets []sampler.Target
}

// shareWarmup takes the chains through all their meetings.
func (r localRun) shareWarmup(ctx context.Context) error {
	for goal := r.spec.FirstMeeting(); goal > 0; goal = r.States[0].NextMeeting {
		err := r.eachChain(ctx, func(ctx context.Context, i int, c *Chain) {
			r.States[i] = c.AdvanceWarmup(ctx, goal).To
		})
		if err != nil {
			return err
		}
		blocks, err := Meet(r.spec, r.States)
		if err != nil {
			return err
		}
		for i, block := range blocks {
			r.States[i] = block.To
		}
	}
	return nil
}

func (r localRun) sample(ctx context.Context, draws int) error {
	return r.eachChain(ctx, func(ctx context.Context, i int, c *Chain) {
		for r.States[i].Draws < draws && ctx.Err() == nil {
			block := c.Advance(ctx, draws)
			for j := range block.Parameters() {
				r.Draws[j][i] = append(r.Draws[j][i], block.Parameter(j)...)
			}
			r.States[i] = block.To
		}
	})
}

// eachChain opens every chain in its present state and has advance run it, as many at once as there are processors.
func (r localRun) eachChain(ctx context.Context, advance func(ctx context.Context, i int, c *Chain)) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, target := range r.targets {
		own := r.spec
		own.Index += i
		group.Go(func() error {
			c, err := Open(target, own, r.States[i])
			if err != nil {
				return fmt.Errorf("chain %d: %w", i+1, err)
			}
			advance(ctx, i, c)
			return context.Cause(ctx)
		})
	}
	return group.Wait()
}
