package sampler

import "github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"

// MALA is HMC with L = 1.
const MALA Method = "mala"

// malaTarget is the target acceptance. It lies a little above 0.574, the best rate in the
// limit of many dimensions, as too small an h costs less than too large an h.
const malaTarget = 0.65

var malaKernel = kernel{
	method:      MALA,
	pinnedSteps: 1,
	bind:        func(d *dynamics) transition { return d.malt },
	tuning:      warmup.Rules{TargetAcceptance: func(float64, int, float64) float64 { return malaTarget }},
}
