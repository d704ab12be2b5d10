// This program samples a model of its own with no coordinator, broker or store.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The data.
const (
	events = 12
	years  = 4
)

// rate is the posterior of a Poisson rate λ, under a prior flat in log λ.
// It is sampled as x = log λ and reported as λ, which is Gamma(events, years).
type rate struct{}

// Dim, Potential and Gradient make rate a sampler.Target.

func (rate) Dim() int { return 1 }

func (rate) Potential(x []float64) (float64, error) { return years*math.Exp(x[0]) - events*x[0], nil }

func (rate) Gradient(grad, x []float64) error {
	grad[0] = years*math.Exp(x[0]) - events
	return nil
}

// Names and Report make it a chain.Reporter, so that the draws are of λ and not of x.

func (rate) Names() []string { return []string{"lambda"} }

func (rate) Report(values, x []float64, _ uint64) { values[0] = math.Exp(x[0]) }

func main() {
	if err := sampler.CheckGradient(rate{}, []float64{0.3}); err != nil {
		log.Fatal(err)
	}
	const chains, draws = 4, 10_000
	newTarget := func() sampler.Target { return rate{} }
	spec := chain.Spec{Seed: 1, Warmup: 1000}
	result, err := chain.Sample(context.Background(), newTarget, spec, chains, draws)
	if err != nil {
		log.Fatal(err)
	}
	s := convergence.Summarize(result.Draws[0])
	fmt.Printf("%s: mean %.1f, sd %.1f, converged: %v\n", result.Names[0], s.Mean, s.SD, s.Converged())
}
