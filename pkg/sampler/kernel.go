package sampler

import (
	"slices"

	"github.com/maltgrid/maltgrid/pkg/sampler/internal/warmup"
)

// kernels lists the samplers. Each is defined in the file of its name.
var kernels = []*kernel{
	&maltKernel,
	&ghmcKernel,
	&rhmcKernel,
	&hmcKernel,
	&malaKernel,
	&nutsKernel,
}

// A Method names a sampler.
type Method string

// Methods returns the samplers, the default first.
func Methods() []Method {
	methods := make([]Method, len(kernels))
	for i, k := range kernels {
		methods[i] = k.method
	}
	return methods
}

// Traits are what a reader of a sampler's draws must know about it.
type Traits struct {
	// UsesFriction says that the sampler uses γ.
	UsesFriction bool
	// KeepsVelocity says that the velocity carries over between iterations, so that only friction refreshes it.
	KeepsVelocity bool
	// GeometricSteps says that L is the mean of a geometric number of steps. So one iteration in L + 1 takes
	// no step, and counts as accepted.
	GeometricSteps bool
	// ChoosesSteps says that each iteration finds its own number of steps, up to L. Its steps cannot be refined.
	ChoosesSteps bool
	// Statistics names what the sampler reports of each iteration beyond its [Transition].
	Statistics []string
}

// Traits returns the method's traits, or the zero Traits if it is unknown.
func (m Method) Traits() Traits {
	k := m.kernel()
	if k == nil {
		return Traits{}
	}
	traits := k.traits
	traits.Statistics = slices.Clone(traits.Statistics)
	return traits
}

// kernel returns the method's kernel, or nil if the method is unknown.
func (m Method) kernel() *kernel {
	for _, k := range kernels {
		if k.method == m {
			return k
		}
	}
	return nil
}

// A kernel is a Markov transition that leaves the target invariant under any fixed settings.
// It takes no part in warm-up, and only states the rules by which its settings are best chosen.
type kernel struct {
	method Method
	traits Traits
	// pinnedSteps, if not 0, is the L that the kernel has whatever a config asks for.
	pinnedSteps int
	// bind returns the transition of one chain. Scratch space belongs in its closure.
	bind   func(*dynamics) transition
	tuning warmup.Rules
}

// A transition makes one iteration, and sets the statistics that its kernel's traits name.
type transition func(Settings) Transition
