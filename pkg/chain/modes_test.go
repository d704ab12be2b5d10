package chain_test

import (
	"math"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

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
	requireNoneStranded(t, 4)
}

func requireNoneStranded(t *testing.T, seeds uint64) {
	// In the second target, the negligible mode is as dense as the real one.
	for _, target := range []twoModes{{dim: 5, narrow: 0.05, wide: 0.05, handicap: 40}, {dim: 10, narrow: 0.05, wide: 0.001, handicap: 40}} {
		moves := 0
		for seed := range seeds {
			result := sample(t, target, chain.Spec{Seed: seed, Warmup: 300}, 1)
			if above(result) != 4 {
				t.Errorf("%+v, seed %d: %d chains are in the real mode", target, seed, above(result))
			}
			for _, state := range result.States {
				moves += state.Events.Relocations
			}
		}
		if moves < int(seeds)/2 {
			t.Errorf("%+v: only %d moves were recorded", target, moves)
		}
	}
}

func TestModesOfEqualMassEachKeepAChain(t *testing.T) {
	Arithmetic(t)
	requireEqualModesKept(t, 4)
}

func requireEqualModesKept(t *testing.T, seeds uint64) {
	// In the second target, Φ differs by 46 between them.
	for _, target := range []twoModes{{dim: 5, narrow: 0.05, wide: 0.05}, {dim: 20, narrow: 0.005, wide: 0.05}} {
		for seed := range seeds {
			result := sample(t, target, chain.Spec{Seed: seed, Warmup: 300}, 1)
			if n := above(result); n == 0 || n == 4 || result.States[0].Events.Modes != 2 {
				t.Errorf("%+v, seed %d: %d chains are in one mode, after %+v", target, seed, n, result.States[0].Events)
			}
		}
	}
}

// doubleWell has two equal modes along x[1]. Its other coordinates are so wide and far off that optimisations stop short of them.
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
	requireUnlikeModesKept(t, 4)
}

func requireUnlikeModesKept(t *testing.T, seeds uint64) {
	for seed := range seeds {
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
