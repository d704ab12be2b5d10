package chain_test

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

func ExampleSample() {
	const chains, draws = 4, 10_000
	newTarget := func() sampler.Target { return model.Gaussian(4) }
	result, err := chain.Sample(context.Background(), newTarget, chain.Spec{Seed: 1, Warmup: 1000}, chains, draws)
	if err != nil {
		panic(err)
	}
	s := convergence.Summarize(result.Draws[0])
	fmt.Printf("%s has sd %.1f; converged: %v\n", result.Names[0], s.SD, s.Converged())
	// Output: x[1] has sd 0.5; converged: true
}

// A chain can stop after any block, and go on elsewhere from the bytes of its state.
func ExampleOpen() {
	ctx := context.Background()
	spec := chain.Spec{Seed: 1, Warmup: 100}
	here, err := chain.Open(model.Gaussian(4), spec, chain.State{})
	if err != nil {
		panic(err)
	}
	first := here.Advance(ctx, 10)
	saved, err := first.To.MarshalBinary()
	if err != nil {
		panic(err)
	}

	var state chain.State
	if err := state.UnmarshalBinary(saved); err != nil {
		panic(err)
	}
	elsewhere, err := chain.Open(model.Gaussian(4), spec, state)
	if err != nil {
		panic(err)
	}
	resumed := elsewhere.Advance(ctx, 30)
	unbroken := here.Advance(ctx, 30)
	fmt.Println("follows on:", resumed.From == first.To.Hash())
	fmt.Println("same draws:", slices.Equal(resumed.Values, unbroken.Values))
	// Output:
	// follows on: true
	// same draws: true
}

// The goal counts all the chain's draws, and not those of one call.
func ExampleChain_Advance() {
	c, err := chain.Open(model.Gaussian(4), chain.Spec{Seed: 1, Warmup: 100, Thin: 2}, chain.State{})
	if err != nil {
		panic(err)
	}
	for _, goal := range []int{10, 25} {
		block := c.Advance(context.Background(), goal)
		fmt.Printf("%d draws after the first %d, and %d iterations so far\n", block.Len, block.First, block.To.Iterations)
	}
	// Output:
	// 10 draws after the first 0, and 20 iterations so far
	// 15 draws after the first 10, and 50 iterations so far
}

func ExampleChain_AdvanceWarmup() {
	c, err := chain.Open(model.Gaussian(4), chain.Spec{Seed: 1, Warmup: 100}, chain.State{})
	if err != nil {
		panic(err)
	}
	for _, goal := range []int{40, 1000} {
		block := c.AdvanceWarmup(context.Background(), goal)
		fmt.Printf("%d iterations of warm-up and %d draws\n", block.To.WarmupIterations, block.Len)
	}
	// Output:
	// 40 iterations of warm-up and 0 draws
	// 100 iterations of warm-up and 0 draws
}

// logNormal samples log σ and records σ.
type logNormal struct{ sampler.Target }

func (logNormal) Names() []string { return []string{"sigma"} }

func (logNormal) Report(values, x []float64, _ uint64) { values[0] = math.Exp(x[0]) }

func ExampleReporter() {
	newTarget := func() sampler.Target { return logNormal{model.Gaussian(1)} }
	result, err := chain.Sample(context.Background(), newTarget, chain.Spec{Seed: 1, Warmup: 100}, 1, 1000)
	if err != nil {
		panic(err)
	}
	fmt.Println(result.Names, "is positive:", slices.Min(result.Draws[0][0]) > 0)
	// Output: [sigma] is positive: true
}

func ExampleNames() {
	fmt.Println(chain.Names(model.Gaussian(3)))
	// Output: [x[1] x[2] x[3]]
}
