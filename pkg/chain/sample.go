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

// Sample runs chains in parallel, with indices from spec.Index on, until each
// has kept the given number of draws. It calls newTarget once for each chain.
// The draws are those that a coordinator would store for the same settings.
func Sample(ctx context.Context, newTarget func() sampler.Target, spec Spec, chains, draws int) (*Result, error) {
	if chains < 1 || draws < 1 {
		return nil, fmt.Errorf("need at least one chain and one draw, not %d and %d", chains, draws)
	}
	targets := make([]sampler.Target, chains)
	for i := range targets {
		targets[i] = newTarget()
	}
	result := &Result{Names: Names(targets[0]), States: make([]State, chains)}
	for range result.Names {
		result.Draws = append(result.Draws, make([][]float64, chains))
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, target := range targets {
		own := spec
		own.Index += i
		group.Go(func() error { return result.run(ctx, i, target, own, draws) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return result, nil
}

// run samples chain i into the result.
func (r *Result) run(ctx context.Context, i int, target sampler.Target, spec Spec, draws int) error {
	c, err := Open(target, spec, State{})
	if err != nil {
		return fmt.Errorf("chain %d: %w", i+1, err)
	}
	for r.States[i].Draws < draws {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		block := c.Advance(ctx, draws)
		for j := range block.Parameters() {
			r.Draws[j][i] = append(r.Draws[j][i], block.Parameter(j)...)
		}
		r.States[i] = block.To
	}
	return nil
}
