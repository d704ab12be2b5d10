package crosschain

import (
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup/metricfit"
)

func TestJumpDistancesCorrectTheSurrogate(t *testing.T) {
	const iterations, gamma, steps, h = 1000, 0.5, 8, 0.2
	// ofScale is the jump distance of a Gaussian direction, if every trajectory is accepted.
	ofScale := func(scale float64) float64 { return 1 - warmup.Surrogate{StepSize: h}.Correlation(scale, gamma, steps) }
	unitVariance := metricfit.NewWindow(0, iterations, 1)
	for i := range iterations {
		x := []float64{float64(2*(i%2) - 1)}
		unitVariance.Add(x, x, i+1, 0)
	}
	for name, c := range map[string]struct {
		jumped             jumpDistances
		largest            float64
		limitedByPotential bool
	}{
		"as predicted":               {jumpDistances{slowestCoordinate: ofScale(1), potential: 2}, 1, false},
		"slower than its scale":      {jumpDistances{slowestCoordinate: ofScale(2), potential: 0.8}, 2, false},
		"too slow to correct wholly": {jumpDistances{slowestCoordinate: ofScale(50), potential: 0.8}, 3, false},
		"only following Φ":           {jumpDistances{slowestCoordinate: ofScale(3), potential: ofScale(3)}, 1, true},
	} {
		s := newIdealChain(0, 1, 0, Sharing{Chains: 1}).scheme
		s.Settings = warmup.Settings{Gamma: gamma, Steps: steps}
		s.Averager = warmup.NewDualAverager(h, warmup.StrongShrinkage)
		s.sums = stageSums{
			iterations:       iterations,
			potentialSquares: iterations,
			potentialJumps:   2 * iterations * c.jumped.potential,
			jumps:            []float64{2 * iterations * c.jumped.slowestCoordinate},
		}
		(&cluster{chains: []*Scheme{s}, leader: s}).correctForJumps(&unitVariance)
		Near(t, name, s.Scales.Largest, c.largest, 0.06*c.largest)
		if s.limitedByPotential != c.limitedByPotential {
			t.Errorf("%s: limitedByPotential is %v", name, s.limitedByPotential)
		}
	}
}
