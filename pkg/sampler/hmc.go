package sampler

import "github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"

// HMC is MALT with γ = 0.
const HMC Method = "hmc"

// A kernel without the trait of friction is always given γ = 0.
var hmcKernel = kernel{
	method: HMC,
	bind:   func(d *dynamics) transition { return d.malt },
	tuning: warmup.Rules{Length: warmup.MostEfficient},
}
