// Package result reads a run from the store and judges it. Its types are the JSON
// that the command line and the API give out, so their fields may never change meaning.
package result

import (
	"encoding/json"
	"math"
	"time"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A Number is null in JSON where it is undefined or infinite.
type Number float64

var undefined = Number(math.NaN())

// Defined reports whether n is finite.
func (n Number) Defined() bool { return math.Abs(float64(n)) <= math.MaxFloat64 }

// MarshalJSON implements [json.Marshaler].
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Defined() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = undefined
	return json.Unmarshal(text, (*float64)(n))
}

// A State is where a run stands.
type State string

// The states. A store never holds Interrupted: that is a run that it calls Running and nobody runs.
const (
	Running     State = "running"
	Interrupted State = "interrupted"
	Cancelled   State = "cancelled"
	Done        State = "done"
	Failed      State = "failed" // finished, but for chains that could not
)

// Why a cell stopped where it did.
const (
	StoppedByRace   = "race"
	StoppedAtESS    = "ess-reached"
	StoppedAtCap    = "max-draws"
	StoppedHopeless = "hopeless"
)

// A Status is the part of a run that is cheap to report.
type Status struct {
	ID      string       `json:"id"`
	State   State        `json:"state"`
	Command plan.Command `json:"command"`
	Model   string       `json:"model"`
	Created time.Time    `json:"created"`
	// Progress is the share of the planned work that is stored.
	Progress   float64 `json:"progress"`
	CellsDone  int     `json:"cells_done"`
	CellsTotal int     `json:"cells_total"`
	// Waiting says what a running run lacks. Error says what stopped an interrupted one.
	Waiting string `json:"waiting,omitempty"`
	Error   string `json:"error,omitempty"`
	// Slots is the number of worker slots that can run this model.
	Slots int `json:"slots"`
}

// A Run is the whole report on a run.
type Run struct {
	Status
	Seed  uint64 `json:"seed"`
	Units string `json:"units,omitempty"`
	// Notes say how the data were read and what the prior is.
	Notes []string `json:"notes"`
	// Verdict names the best cell and says whether to trust it. Recommended runs that cell again.
	Verdict     string   `json:"verdict"`
	Recommended string   `json:"recommended,omitempty"`
	Warnings    []string `json:"warnings"`
	Cells       []Cell   `json:"cells"`
	Workers     []Worker `json:"workers"`
	// Target is the name of a built-in or registered model.
	Target string `json:"target,omitempty"`
}

// A Worker is a worker that the coordinator hears from.
type Worker struct {
	Name  string   `json:"name"`
	Slots int      `json:"slots"`
	Busy  int      `json:"busy"`
	SIMD  string   `json:"simd"`
	Runs  []string `json:"runs"`
	// Straggler says how the worker holds a run back, if it does.
	Straggler string `json:"straggler,omitempty"`
}

// A Cell is the report on one point of the grid.
type Cell struct {
	Cell int `json:"cell"`
	Rank int `json:"rank"`
	// Converged is the test on R-hat and ESS. Trusted also needs there to be no divergence.
	Converged bool `json:"converged"`
	Trusted   bool `json:"trusted"`
	// Verdict is a few words, and Problems say more and what to do.
	Verdict  string   `json:"verdict"`
	Problems []string `json:"problems"`
	Stopped  string   `json:"stopped,omitempty"`

	// Requested is the cell as the grid has it. Where it is tuned, the next figures are medians over the chains.
	Requested sampler.Config `json:"requested"`
	Sampler   sampler.Method `json:"sampler"`
	Gamma     Number         `json:"gamma"`
	Steps     Number         `json:"steps"`
	StepSize  Number         `json:"step_size"`
	Metric    sampler.Metric `json:"metric"`

	Chains       int `json:"chains"`
	FailedChains int `json:"failed_chains"`
	Warmup       int `json:"warmup"`
	Thin         int `json:"thin"`
	// Draws is what every surviving chain has, and Goal what each is to reach.
	Draws           int     `json:"draws"`
	Goal            int     `json:"goal"`
	Acceptance      Number  `json:"acceptance"`
	Divergences     int     `json:"divergences"`
	Gradients       int     `json:"gradients"`
	WarmupGradients int     `json:"warmup_gradients"`
	CPUSeconds      float64 `json:"cpu_seconds"`

	// SummaryDraws is the number of draws per chain behind the figures below.
	SummaryDraws       int         `json:"summary_draws"`
	MaxRhat            Number      `json:"max_rhat"`
	MaxNestedRhat      *Number     `json:"max_nested_rhat,omitempty"`
	MinESS             Number      `json:"min_ess"`
	ESSPerGradient     Number      `json:"ess_per_gradient"`
	ESSMeanPerGradient Number      `json:"ess_mean_per_gradient"`
	ESSVarPerGradient  Number      `json:"ess_var_per_gradient"`
	Functions          []Function  `json:"functions,omitempty"`
	Parameters         []Parameter `json:"parameters"`
}

// A Function is the worst ESS over the parameters for one of the paper's test functions.
type Function struct {
	Name           string `json:"name"`
	ESS            Number `json:"ess"`
	ESSPerGradient Number `json:"ess_per_gradient"`
	// ESSPerTime is in the units of the paper's toy tables: per π/2 of integration time.
	ESSPerTime Number `json:"ess_per_time"`
}

// A Parameter is the summary of one parameter.
type Parameter struct {
	Name       string  `json:"name"`
	Mean       Number  `json:"mean"`
	SD         Number  `json:"sd"`
	Q5         Number  `json:"q5"`
	Q50        Number  `json:"q50"`
	Q95        Number  `json:"q95"`
	MCSEMean   Number  `json:"mcse_mean"`
	MCSESD     Number  `json:"mcse_sd"`
	Rhat       Number  `json:"rhat"`
	NestedRhat *Number `json:"nested_rhat,omitempty"`
	ESSBulk    Number  `json:"ess_bulk"`
	ESSTail    Number  `json:"ess_tail"`
	ESSMean    Number  `json:"ess_mean"`
	ESSVar     Number  `json:"ess_var"`
	// Constant parameters play no part in the verdict.
	Constant bool `json:"constant,omitempty"`
}

func newParameter(name string, s convergence.Summary) Parameter {
	return Parameter{
		Name: name, Mean: Number(s.Mean), SD: Number(s.SD), Q5: Number(s.Q5), Q50: Number(s.Q50), Q95: Number(s.Q95),
		MCSEMean: Number(s.MCSEMean), MCSESD: Number(s.MCSESD), Rhat: Number(s.Rhat),
		ESSBulk: Number(s.ESSBulk), ESSTail: Number(s.ESSTail), ESSMean: Number(s.ESSMean), ESSVar: Number(s.ESSVar), Constant: s.Constant,
	}
}

// DecisiveRhat is the R-hat that the verdict rests on: the nested one, if there is one.
func (p Parameter) DecisiveRhat() Number {
	if p.NestedRhat != nil {
		return *p.NestedRhat
	}
	return p.Rhat
}

// ESS is the smaller of the bulk and tail ESS. A discrete quantity may have no tail ESS.
func (p Parameter) ESS() Number {
	if p.ESSTail < p.ESSBulk {
		return p.ESSTail
	}
	return p.ESSBulk
}

// Passes reports whether the parameter is constant or meets the thresholds.
func (p Parameter) Passes() bool {
	return p.Constant || p.DecisiveRhat() <= convergence.MaxRhat && p.ESS() >= convergence.MinESS
}

// Best returns the cell of rank 1.
func (r *Run) Best() *Cell {
	for i := range r.Cells {
		if r.Cells[i].Rank == 1 {
			return &r.Cells[i]
		}
	}
	return &r.Cells[0]
}
