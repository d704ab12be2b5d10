package wire

import (
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// specJSON is a [chain.Spec] as it is sent. The wire has types of its own for this, so that a change to the Go API
// cannot change a message unnoticed.
type specJSON struct {
	Sampler   configJSON  `json:"config"`
	Seed      uint64      `json:"seed"`
	Index     int         `json:"index"`
	GroupSize int         `json:"group_size,omitempty"`
	Warmup    int         `json:"warmup"`
	Thin      int         `json:"thin"`
	Shared    sharingJSON `json:"shared,omitzero"`
}

// configJSON is a [sampler.Config] as it is sent.
type configJSON struct {
	Method     sampler.Method     `json:"sampler"`
	Gamma      sampler.Setting    `json:"gamma"`
	Steps      sampler.Setting    `json:"steps"`
	Time       float64            `json:"time,omitempty"`
	StepSize   sampler.Setting    `json:"step_size"`
	Metric     sampler.Metric     `json:"metric"`
	Acceptance float64            `json:"acceptance,omitempty"`
	Refine     sampler.Refinement `json:"refine,omitempty"`
}

// sharingJSON is a [chain.Sharing] as it is sent.
type sharingJSON struct {
	Chains     int  `json:"chains"`
	Auto       bool `json:"auto,omitempty"`
	SkipSearch bool `json:"skip_search,omitempty"`
}

func newSpecJSON(s chain.Spec) specJSON {
	return specJSON{
		Sampler:   configJSON(s.Sampler),
		Seed:      s.Seed,
		Index:     s.Index,
		GroupSize: s.GroupSize,
		Warmup:    s.Warmup,
		Thin:      s.Thin,
		Shared:    sharingJSON(s.Shared),
	}
}

func (s specJSON) spec() chain.Spec {
	return chain.Spec{
		Sampler:   sampler.Config(s.Sampler),
		Seed:      s.Seed,
		Index:     s.Index,
		GroupSize: s.GroupSize,
		Warmup:    s.Warmup,
		Thin:      s.Thin,
		Shared:    chain.Sharing(s.Shared),
	}
}
