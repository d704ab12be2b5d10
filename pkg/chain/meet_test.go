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

// twoModes is N(1, narrow²I) where x[1] > 0, and elsewhere N(−1, wide²I) with exp(−handicap) of that mass.
type twoModes struct {
	dim                    int
	narrow, wide, handicap float64
}

func (m twoModes) Dim() int { return m.dim }

func (m twoModes) side(x []float64) (centre, sd, handicap float64) {
	if x[0] > 0 {
		return 1, m.narrow, 0
	}
	return -1, m.wide, m.handicap
}

func (m twoModes) Potential(x []float64) (float64, error) {
	centre, sd, potential := m.side(x)
	for _, v := range x {
		potential += (v-centre)*(v-centre)/(2*sd*sd) + math.Log(sd)
	}
	return potential, nil
}

func (m twoModes) Gradient(grad, x []float64) error {
	centre, sd, _ := m.side(x)
	for i, v := range x {
		grad[i] = (v - centre) / (sd * sd)
	}
	return nil
}

// above counts the chains that end in the mode at 1.
func above(result *chain.Result) (chains int) {
	for _, draws := range result.Draws[0] {
		if draws[len(draws)-1] > 0 {
			chains++
		}
	}
	return chains
}

func TestAModeOfNegligibleMassStrandsNoChain(t *testing.T) {
	Arithmetic(t)
	// In the second, the negligible mode is as dense as the real one.
	for _, target := range []twoModes{{dim: 5, narrow: 0.05, wide: 0.05, handicap: 40}, {dim: 10, narrow: 0.05, wide: 0.001, handicap: 40}} {
		moves := 0
		for seed := range uint64(20) {
			result := sample(t, target, chain.Spec{Seed: seed, Warmup: 300}, 1)
			if above(result) != 4 {
				t.Errorf("%+v, seed %d: %d chains are in the real mode", target, seed, above(result))
			}
			for _, state := range result.States {
				moves += state.Events.Moves
			}
		}
		if moves < 10 {
			t.Errorf("%+v: only %d moves were recorded", target, moves)
		}
	}
}

func TestModesOfEqualMassEachKeepAChain(t *testing.T) {
	Arithmetic(t)
	// In the second, Φ differs by 46 between them.
	for _, target := range []twoModes{{dim: 5, narrow: 0.05, wide: 0.05}, {dim: 20, narrow: 0.005, wide: 0.05}} {
		for seed := range uint64(20) {
			result := sample(t, target, chain.Spec{Seed: seed, Warmup: 300}, 1)
			if n := above(result); n == 0 || n == 4 || result.States[0].Events.Modes != 2 {
				t.Errorf("%+v, seed %d: %d chains are in one mode, after %+v", target, seed, n, result.States[0].Events)
			}
		}
	}
}

// doubleWell has two equal modes along x[1]. Its other coordinates are so wide and far off that descents stop short of them.
type doubleWell struct{}

func (doubleWell) Dim() int { return 5 }

func (doubleWell) Potential(x []float64) (float64, error) {
	potential := 40 * (x[0]*x[0] - 1) * (x[0]*x[0] - 1)
	for _, v := range x[1:] {
		potential += (v - 50) * (v - 50) / (2 * 900)
	}
	return potential, nil
}

func (doubleWell) Gradient(grad, x []float64) error {
	for i, v := range x {
		grad[i] = (v - 50) / 900
	}
	grad[0] = 160 * x[0] * (x[0]*x[0] - 1)
	return nil
}

func TestCopiesOfOneModeDoNotTakeAllTheChains(t *testing.T) {
	Arithmetic(t)
	for seed := range uint64(20) {
		if n := above(sample(t, doubleWell{}, chain.Spec{Seed: seed, Warmup: 200}, 1)); n == 0 || n == 4 {
			t.Errorf("seed %d: all chains are in one mode", seed)
		}
	}
}

// unlikeModes is N(0, I) about x[1] = 1 and, with equal mass, an AR(1) series about x[1] = −1, whose width a diagonal Hessian misjudges.
type unlikeModes struct{}

func (unlikeModes) Dim() int { return 50 }

func (m unlikeModes) Potential(x []float64) (float64, error) {
	return m.evaluate(make([]float64, len(x)), x), nil
}

func (m unlikeModes) Gradient(grad, x []float64) error {
	m.evaluate(grad, x)
	return nil
}

func (unlikeModes) evaluate(grad, x []float64) (potential float64) {
	centre, rho := 1.0, 0.0
	if x[0] < 0 {
		centre, rho = -1, 0.8
	}
	grad[0], grad[1] = 100*(x[0]-centre), x[1]
	potential = 50*(x[0]-centre)*(x[0]-centre) + x[1]*x[1]/2
	for i := 2; i < len(x); i++ {
		innovation, variance := x[i]-rho*x[i-1], 1-rho*rho
		potential += (innovation*innovation/variance + math.Log(variance)) / 2
		grad[i] = innovation / variance
		grad[i-1] -= rho * grad[i]
	}
	return potential
}

func TestAModeIsNotDroppedOnARoughEstimateOfItsMass(t *testing.T) {
	Arithmetic(t)
	for seed := range uint64(12) {
		if n := above(sample(t, unlikeModes{}, chain.Spec{Seed: seed, Warmup: 200}, 1)); n == 0 || n == 4 {
			t.Errorf("seed %d: all chains are in one mode", seed)
		}
	}
}

func TestOneChainCannotCoverTwoModesAndSaysSo(t *testing.T) {
	newTarget := func() sampler.Target { return twoModes{dim: 3, narrow: 0.05, wide: 0.05} }
	result := Must(chain.Sample(t.Context(), newTarget, chain.Spec{Warmup: 50}, 1, 1))(t)
	if events := result.States[0].Events; events.MissedModes != 1 {
		t.Errorf("%+v", events)
	}
}

// flat has a ridge along which nothing pulls the chains together.
type flat struct{}

func (flat) Dim() int                               { return 2 }
func (flat) Potential(x []float64) (float64, error) { return x[0] * x[0] / 2, nil }

func (flat) Gradient(grad, x []float64) error {
	grad[0], grad[1] = x[0], 0
	return nil
}

func TestSharingHidesNoRidgeFromRhat(t *testing.T) {
	result := sample(t, flat{}, chain.Spec{Seed: 1, Warmup: 200}, 200)
	if rhat := convergence.Summarize(result.Draws[1]).Rhat; rhat < 1.1 {
		t.Errorf("R-hat along the ridge is %.3f", rhat)
	}
}

func TestFunnelsAndBoundariesAreRefinedAndRight(t *testing.T) {
	Arithmetic(t)
	// Eight schools' figures are by quadrature, and the others' exact.
	for name, c := range map[string]struct {
		target           sampler.Target
		parameter, draws int
		mean, sd, q5     float64
	}{
		"eight schools": {model.EightSchools(), 1, 10_000, 3.598, 3.22, 0.2465},
		"funnel":        {model.Funnel(10), 0, 20_000, 0, 3, -4.935},
		"half-normal":   {model.HalfNormal(2), 0, 2000, math.Sqrt(2 / math.Pi), math.Sqrt(1 - 2/math.Pi), 0.0627},
	} {
		t.Run(name, func(t *testing.T) {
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
		})
	}
}

func TestAHighAimHidesNoFunnel(t *testing.T) {
	Arithmetic(t)
	for _, config := range []sampler.Config{{}, {Refine: sampler.RefineOff}, {Method: sampler.NUTS}} {
		config.Acceptance = 0.99
		events := sample(t, model.EightSchools(), chain.Spec{Sampler: config, Seed: 1, Warmup: 1000}, 1).States[0].Events
		if mayRefine := config.Refine == "" && config.Method == ""; events.Refined != mayRefine || events.Stiff == mayRefine {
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
			if run >= chain.StuckRun {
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
