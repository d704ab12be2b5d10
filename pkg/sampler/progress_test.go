package sampler

import (
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestMeasuredProgressCorrectsTheSurrogate(t *testing.T) {
	const iterations, gamma, steps, h = 1_000_000, 0.5, 8, 0.2
	// ofWidth is the progress of a Gaussian direction, if every trajectory is accepted.
	ofWidth := func(width float64) float64 { return 1 - surrogate{h: h}.correlation(width, gamma, steps) }
	for name, c := range map[string]struct {
		made      progress
		largest   float64
		diffusive bool
	}{
		"as predicted":             {progress{slowestAxis: ofWidth(1), potential: 2}, 1, false},
		"slower than its width":    {progress{slowestAxis: ofWidth(2), potential: 0.8}, 2, false},
		"too slow to follow whole": {progress{slowestAxis: ofWidth(50), potential: 0.8}, 3, false},
		"only following Φ":         {progress{slowestAxis: ofWidth(3), potential: ofWidth(3)}, 1, true},
	} {
		s := &Sampler{
			tuner: tuner{config: Config{Method: MALT}, dim: 1, largest: 1, step: newDualAverage(h, steadyCaution)},
			shared: &sharedWarmup{tally: tally{
				iterations:       iterations,
				potentialSquares: iterations,
				potentialJumps:   2 * iterations * c.made.potential,
				jumps:            []float64{2 * iterations * c.made.slowestAxis},
			}},
		}
		s.tuner.settings = Settings{Gamma: gamma, Steps: steps}
		unitVariance := window{count: iterations, moments: []float64{xSquares: iterations, gradSquares: iterations}}
		p := place{members: []*Sampler{s}, tuner: &s.tuner, shared: s.shared}
		p.measureProgress(&unitVariance)
		Near(t, name, s.tuner.largest, c.largest, 0.06*c.largest)
		if s.shared.diffusive != c.diffusive {
			t.Errorf("%s: diffusive is %v", name, s.shared.diffusive)
		}
	}
}
