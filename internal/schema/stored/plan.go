// Package stored holds what the coordinator keeps in a store as JSON: a run's plan and its cells' summaries.
//
// Every later release must read these. A type may gain a field whose zero value means what its absence meant.
// Any other change needs a new planVersion, and a reader for the old one as in format1.go.
package stored

import (
	"encoding/json"
	"fmt"

	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The states of a run.
const (
	Running   = "running" // or interrupted, if no coordinator is running it
	Cancelled = "cancelled"
	Done      = "done"
	Failed    = "failed" // finished, but for chains that could not
)

// Why a cell's goal will not be raised.
const (
	StoppedByRace   = "race"
	StoppedAtESS    = "ess-reached"
	StoppedAtCap    = "max-draws"
	StoppedHopeless = "hopeless"
)

const (
	// MaxTeam is how many neighbouring chains share one warm-up, whose meetings hold all their states in memory.
	// More chains would not improve the warm-up. Stored runs depend on this number.
	MaxTeam = 1024
	// autoWarmupLimit is several times what the hardest posteriors tried have needed. Stored runs depend on it too.
	autoWarmupLimit = 4000
)

// A Plan is a run's settings, with every default filled in.
type Plan struct {
	// Command is "fit", "sweep" or "kfold".
	Command string `json:"command"`
	Model   Model  `json:"model"`
	// Title describes the model, and Arguments are how the user gave it.
	Title     string     `json:"title"`
	Arguments []Argument `json:"arguments"`
	Notes     []string   `json:"notes,omitempty"`
	// Warnings are about the data and the model, and hold however well the chains mix.
	Warnings []string `json:"warnings,omitempty"`
	// Fleet has the words of the flags by which workers joined, if only they have the model. It holds no secret.
	Fleet []string `json:"fleet,omitempty"`

	Cells     []Cell `json:"cells"`
	Chains    int    `json:"chains"`
	GroupSize int    `json:"group_size,omitempty"`
	Warmup    int    `json:"warmup"`
	Draws     int    `json:"draws"`
	Seed      uint64 `json:"seed"`
	UntilESS  int    `json:"until_ess,omitempty"`
	MaxDraws  int    `json:"max_draws,omitempty"`
	Race      bool   `json:"race,omitempty"`
	// SharedWarmup has the chains of each tuned cell pool their warm-up. In a run of the first release each tunes alone.
	SharedWarmup bool `json:"shared_warmup,omitempty"`
	// AutoWarmup ends a shared warm-up once it has settled. Warmup is then for the cells that tune nothing.
	AutoWarmup bool `json:"auto_warmup,omitempty"`

	// Folds is nil unless the run is a cross-validation, in which each cell is a fold.
	Folds *Folds `json:"folds,omitempty"`
	// Keep and Omit are the patterns that choose which parameters are stored.
	Keep []string `json:"keep,omitempty"`
	Omit []string `json:"omit,omitempty"`
	// GroupEffects is the number of group-level effects, which come last among the stored parameters and are listed only on request.
	GroupEffects int `json:"group_effects,omitempty"`

	// DerivedValues is the number of stored values, at the end, that the model computes from its parameters.
	DerivedValues int `json:"derived_values,omitempty"`

	// Functions and Units are how summaries are shown unless a command says otherwise.
	Functions bool   `json:"functions,omitempty"`
	Units     string `json:"units,omitempty"`
}

// Folds name the fit that a cross-validation judges, and any column whose levels it leaves out whole.
type Folds struct {
	Of string `json:"of"`
	By string `json:"by,omitempty"`
}

// A Model is all that must be remembered of a model besides its blobs.
type Model struct {
	Kind    string `json:"kind"`
	Runtime string `json:"runtime"`
	Target  string `json:"target,omitempty"`
	Dim     int    `json:"dim,omitempty"`
	Seed    uint32 `json:"seed,omitempty"`
	// SkipSearch says that the model's starts already cover its modes.
	SkipSearch bool `json:"skip_search,omitempty"`
	// Interpreter names the library that checked the model when the run began, and its version, if each worker has its own.
	Interpreter string `json:"interpreter,omitempty"`
	// Needs are the abilities that a worker must have to open it.
	Needs []string `json:"needs,omitempty"`
	// WorkerBlobs names the run's blobs that workers are sent. The others stay with the coordinator.
	WorkerBlobs []string `json:"worker_blobs,omitempty"`
}

// An Argument is a flag, without its dashes, and its value.
type Argument struct {
	Flag  string `json:"flag"`
	Value string `json:"value"`
	// Switch says that the flag is written without its value.
	Switch bool `json:"switch,omitempty"`
}

// A Cell is one point of the grid.
type Cell struct {
	Config
	Thin int `json:"thin"`
}

// A Config is a [sampler.Config] as it is stored. The two convert to each other only while they have the same fields, so a
// field that the sampler gains does not compile until its stored form has been chosen here.
type Config struct {
	Method     sampler.Method     `json:"sampler"`
	Gamma      sampler.Setting    `json:"gamma"`
	Steps      sampler.Setting    `json:"steps"`
	Time       float64            `json:"time,omitempty"`
	StepSize   sampler.Setting    `json:"step_size"`
	Metric     sampler.Metric     `json:"metric"`
	Acceptance float64            `json:"acceptance,omitempty"`
	Refine     sampler.Refinement `json:"refine,omitempty"`
}

// Sampler returns the settings as the sampler takes them.
func (c Config) Sampler() sampler.Config { return sampler.Config(c) }

// Spec returns what a worker needs to know of one chain.
func (p *Plan) Spec(cell, index int) chain.Spec {
	c := p.Cells[cell]
	spec := chain.Spec{Sampler: c.Sampler(), Seed: p.Seed, Index: index, GroupSize: p.GroupSize, Warmup: p.WarmupOf(cell), Thin: c.Thin}
	if p.SharedWarmup && c.Sampler().Tunes() {
		teamStart := index - index%MaxTeam
		spec.Shared = chain.Sharing{Chains: min(MaxTeam, p.Chains-teamStart), Auto: p.AutoWarmup, SkipSearch: p.Model.SkipSearch}
	}
	return spec
}

// WarmupOf returns the length of a cell's warm-up, or its limit if it is automatic.
func (p *Plan) WarmupOf(cell int) int {
	if p.AutoWarmup && p.Cells[cell].Sampler().Tunes() {
		return autoWarmupLimit
	}
	return p.Warmup
}

// planVersion is written with every plan. A plan of store format 1 has none.
const planVersion = 2

type versionedPlan struct {
	Version int `json:"version"`
	*Plan
}

// Encode returns the plan as a store holds it.
func (p *Plan) Encode() (json.RawMessage, error) {
	return json.Marshal(versionedPlan{Version: planVersion, Plan: p})
}

// DecodePlan reads a plan of this or any earlier release.
func DecodePlan(encoded json.RawMessage) (*Plan, error) {
	read := versionedPlan{Plan: new(Plan)}
	if err := json.Unmarshal(encoded, &read); err != nil {
		return nil, err
	}
	switch read.Version {
	case planVersion:
		return read.Plan, nil
	case 0:
		return read.Plan, read.completeFromFormat1(encoded)
	default:
		return nil, fmt.Errorf("it has version %d and this maltgrid reads up to %d: use a newer maltgrid", read.Version, planVersion)
	}
}
