package chain_test

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// sample runs four chains of a target that has no scratch space.
func sample(t *testing.T, target sampler.Target, spec chain.Spec, draws int) *chain.Result {
	return Must(chain.Sample(t.Context(), func() sampler.Target { return target }, spec, 4, draws))(t)
}

func TestASharedWarmupDoesNotDependOnWhereBlocksAreCut(t *testing.T) {
	Check(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(r *rapid.T) {
		const chains, draws = 3, 5
		target := rapid.SampledFrom([]sampler.Target{model.HalfNormal(2), twoModes{dim: 2, narrow: 0.1, wide: 0.1}}).Draw(r, "target")
		spec := chain.Spec{
			Sampler: sampler.Config{Method: rapid.SampledFrom(sampler.Methods()).Draw(r, "method")},
			Seed:    rapid.Uint64().Draw(r, "seed"),
			Warmup:  rapid.IntRange(20, 120).Draw(r, "warm-up"),
			Shared:  chain.Sharing{Chains: chains, Auto: rapid.Bool().Draw(r, "auto")},
		}
		want := Must(chain.Sample(t.Context(), func() sampler.Target { return target }, spec, chains, draws))(t)

		states := make([]chain.State, chains)
		reopen := func(i int) *chain.Chain {
			own := spec
			own.Index = i
			var sent chain.State
			Check(t, sent.UnmarshalBinary(Must(states[i].MarshalBinary())(t)))
			return Must(chain.Open(target, own, sent))(t)
		}
		for goal := spec.FirstMeeting(); goal > 0; goal = states[0].NextMeeting {
			for i := range states {
				for states[i].WarmupIterations < goal {
					states[i] = reopen(i).AdvanceWarmup(&cutAfter{t.Context(), rapid.IntRange(1, 30).Draw(r, "cut")}, goal).To
				}
			}
			for i, block := range Must(chain.Meet(spec, states))(t) {
				states[i] = block.To
			}
		}
		for i := range states {
			if got := reopen(i).Advance(t.Context(), draws); !slices.Equal(got.Parameter(0), want.Draws[0][i]) {
				r.Fatalf("chain %d has the draws %v, and uncut %v", i+1, got.Parameter(0), want.Draws[0][i])
			}
		}
	})
}

func TestAChainThatIsSteppedPastItsMeetingsHoldsThemAlone(t *testing.T) {
	spec := chain.Spec{Warmup: 200, Shared: chain.Sharing{Chains: 1}}
	alone := open(t, model.Student(3), spec).Advance(t.Context(), 500)
	if rate := float64(alone.To.Accepted) / 500; alone.To.WarmupIterations != 200 || alone.To.NextMeeting != 0 || rate < 0.6 || rate > 0.95 {
		t.Errorf("it ended at %+v", alone.To.Counts)
	}
}

func TestOnlyChainsAtOneMeetingCanMeet(t *testing.T) {
	spec := chain.Spec{Warmup: 100, Shared: chain.Sharing{Chains: 2}}
	at := func(iterations int) chain.State {
		return open(t, model.Student(3), spec).AdvanceWarmup(t.Context(), iterations).To
	}
	first := spec.FirstMeeting()
	for says, states := range map[string][]chain.State{
		"no chain":                    nil,
		"checkpoint 2 of the meeting": {at(first), {}},
		"checkpoint 2 is of a chain":  {at(first), at(first - 1)},
	} {
		_, err := chain.Meet(spec, states)
		Fails(t, err, says)
	}
}

func TestFunnelsAndBoundariesAreRefinedAndRight(t *testing.T) {
	Arithmetic(t)
	// Eight schools' figures are by quadrature, and the half-normal's are exact.
	t.Run("eight schools", marginal{model.EightSchools(), 1, 10_000, 3.598, 3.22, 0.2465}.requireRefinedAndRight)
	t.Run("half-normal", marginal{model.HalfNormal(2), 0, 1000, math.Sqrt(2 / math.Pi), math.Sqrt(1 - 2/math.Pi), 0.0627}.requireRefinedAndRight)
}

// A marginal is the true distribution of one parameter, with the draws per chain that test it.
type marginal struct {
	target           sampler.Target
	parameter, draws int
	mean, sd, q5     float64
}

func (c marginal) requireRefinedAndRight(t *testing.T) {
	t.Parallel()
	result := sample(t, c.target, chain.Spec{Seed: 1, Warmup: 1000}, c.draws)
	draws := result.Draws[c.parameter]
	s := convergence.Summarize(draws)
	Near(t, "the mean", s.Mean, c.mean, 4*s.MCSEMean)
	Near(t, "the sd", s.SD, c.sd, 4*s.MCSESD)
	below := 0.0
	for _, x := range slices.Concat(draws...) {
		if x < c.q5 {
			below += 1 / float64(4*c.draws)
		}
	}
	Near(t, "the share below the 5% quantile", below, 0.05, 4*math.Sqrt(0.05*0.95/s.ESSTail))
	if state := result.States[0]; !state.Events.Refined || state.Divergences > 0 || state.Settings.Steps > 1024 || s.ESSTail < 200 {
		t.Errorf("a tail ESS of %.0f, after %+v with %+v", s.ESSTail, state.Events, state.Settings)
	}
}

func TestAHighTargetAcceptanceHidesNoFunnel(t *testing.T) {
	Arithmetic(t)
	for _, config := range []sampler.Config{{}, {Refine: sampler.RefineOff}, {Method: sampler.NUTS}} {
		config.Acceptance = 0.99
		events := sample(t, model.EightSchools(), chain.Spec{Sampler: config, Seed: 1, Warmup: 1000}, 1).States[0].Events
		if mayRefine := config.Refine == "" && config.Method == ""; events.Refined != mayRefine || events.UnrefinedFunnel == mayRefine {
			t.Errorf("%+v: %+v", config, events)
		}
	}
}

func TestChainsThatStickAreCounted(t *testing.T) {
	Arithmetic(t)
	spec := chain.Spec{Sampler: sampler.Config{Refine: sampler.RefineOff}, Seed: 1, Warmup: 300}
	result := sample(t, model.Funnel(10), spec, 2000)
	total := 0
	for i, draws := range result.Draws[0] {
		want, run := 0, 0
		for k := 1; k <= len(draws); k++ {
			if k < len(draws) && draws[k] == draws[k-1] {
				run++
				continue
			}
			if run >= chain.StuckRejections() {
				want += run
			}
			run = 0
		}
		// The draws do not show whether the first was a rejection.
		Near(t, "the stuck iterations", float64(result.States[i].Events.Stuck), float64(want), 1)
		total += want
	}
	if total == 0 {
		t.Error("no chain stuck")
	}
}

func TestAGaussianKeepsPlainStepsAndItsChains(t *testing.T) {
	Arithmetic(t)
	for _, dim := range []int{1, 2, 30} {
		result := Must(chain.Sample(t.Context(), func() sampler.Target { return model.Gaussian(dim) }, chain.Spec{Warmup: 1000}, 4, 1))(t)
		for _, state := range result.States {
			if state.Events != (chain.Events{}) || state.Settings != result.States[0].Settings {
				t.Errorf("in %d dimensions a chain ends with %+v after %+v", dim, state.Settings, state.Events)
			}
		}
	}
}

func TestAutomaticWarmupShortensWithMoreChains(t *testing.T) {
	Arithmetic(t)
	length := func(chains int) int {
		spec := chain.Spec{Seed: 1, Warmup: 4000, Shared: chain.Sharing{Auto: true}}
		result := Must(chain.Sample(t.Context(), func() sampler.Target { return model.Student(100) }, spec, chains, 1600/chains))(t)
		var accepted, iterations float64
		for _, state := range result.States {
			accepted += float64(state.Accepted)
			iterations += float64(state.Iterations)
		}
		Near(t, fmt.Sprint("the acceptance of ", chains, " chains"), accepted/iterations, 0.79, 0.1)
		return result.States[0].WarmupIterations
	}
	if few, many := length(4), length(64); few > 1000 || many > few/3 {
		t.Errorf("4 chains took %d iterations, and 64 took %d", few, many)
	}
}
