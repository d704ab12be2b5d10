// Package chain runs one Markov chain: it finds a dispersed start, warms up,
// thins, and cuts the draws into blocks.
//
// A chain's whole [State] is a small value, and what follows from it depends only
// on the target and the [Spec]. So a chain can stop after any block and go on
// elsewhere, and its draws never depend on where the blocks were cut. [Sample]
// runs several chains in this process.
package chain

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"

	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A Spec is everything about a chain except its target.
type Spec struct {
	Sampler sampler.Config `json:"config"`
	// Seed, Sampler and Index together give the chain its own random stream.
	Seed  uint64 `json:"seed"`
	Index int    `json:"index"`
	// GroupSize, if above 1, makes each run of that many indices share a start, for nested R-hat.
	GroupSize int `json:"group_size,omitempty"`
	// Warmup is the length of warm-up, counted like draws: it lasts Warmup × Thin iterations.
	Warmup int `json:"warmup"`
	// Thin is the number of iterations per kept draw. Zero means 1.
	Thin int `json:"thin"`
	// Shared, unless it is zero or nothing is tuned, makes the chain one of several that pool their warm-up by [Meet].
	Shared Sharing `json:"shared,omitzero"`
}

// Sharing describes a shared warm-up.
type Sharing struct {
	// Chains is the number of chains that share the warm-up.
	Chains int `json:"chains"`
	// Auto ends the warm-up once the adaptation has converged, and makes Warmup its limit.
	Auto bool `json:"auto,omitempty"`
	// SkipSearch leaves out the search for modes, for a target whose starts are known to cover them.
	SkipSearch bool `json:"skip_search,omitempty"`
}

// A Starter is a target that knows where its chains should begin. Other targets
// start uniformly on (−2, 2) in every coordinate.
type Starter interface {
	// Start sets x to a random point. Starts should be more dispersed than the target.
	Start(x []float64, random *rand.Rand)
}

// A Reporter is a target whose draws are recorded as something other than x
// itself, such as constrained parameters and derived quantities.
type Reporter interface {
	// Names returns the names of the recorded values.
	Names() []string
	// Report sets values from x. Anything random must come from seed, which differs from draw to draw.
	Report(values, x []float64, seed uint64)
}

// Names returns the names of the values recorded for each draw of target: its
// own if it is a [Reporter], and otherwise x[1], x[2] and so on.
func Names(target sampler.Target) []string {
	if r, ok := target.(Reporter); ok {
		return r.Names()
	}
	names := make([]string, max(target.Dim(), 0))
	for i := range names {
		names[i] = fmt.Sprintf("x[%d]", i+1)
	}
	return names
}

// stream returns the seed of one of the chain's random streams. It depends on
// the sampler's own settings and not on its position in a grid.
func (s Spec) stream(purpose string, index int) [32]byte {
	c := s.Sampler
	return sha256.Sum256(fmt.Appendf(nil, "%s %d %d %s %s %s %g %s %s %g%s",
		purpose, s.Seed, index, c.Method, c.Gamma, c.Steps, c.Time, c.StepSize, c.Metric, c.Acceptance, c.Refine))
}

func (s Spec) warmupIterations() int { return s.Warmup * s.Thin }

// group returns a number that is the same for chains that share a start.
func (s Spec) group() int { return s.Index / max(s.GroupSize, 1) }

// FirstMeeting returns the iteration of warm-up at which the chain first waits for [Meet], or 0 if it shares nothing.
func (s Spec) FirstMeeting() int {
	config, err := s.Sampler.Canonical()
	if err != nil || !config.Tunes() || s.Shared.Chains == 0 {
		return 0
	}
	return sampler.FirstMeeting()
}
