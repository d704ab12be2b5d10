package stored

import "github.com/maltgrid/maltgrid/internal/schema/nullable"

// A Summary is what must be computed from a cell's draws.
type Summary struct {
	// Draws is the length of each chain summarised, and Chains are their indices.
	Draws      int         `json:"draws"`
	Chains     []int       `json:"chains"`
	Parameters []Parameter `json:"parameters"`
	// FunctionESS has the worst ESS for each test function, if it was asked for.
	FunctionESS []nullable.Number `json:"function_ess,omitempty"`
	// Frozen chains never moved. Apart chains moved, but not where the others did.
	Frozen []int `json:"frozen,omitempty"`
	Apart  []int `json:"apart,omitempty"`
	// AtMaxDepth counts the draws at which NUTS reached its greatest depth.
	AtMaxDepth int `json:"at_max_depth,omitempty"`
}

// A Parameter is the summary of one parameter.
type Parameter struct {
	Name       string           `json:"name"`
	Mean       nullable.Number  `json:"mean"`
	SD         nullable.Number  `json:"sd"`
	Q5         nullable.Number  `json:"q5"`
	Q50        nullable.Number  `json:"q50"`
	Q95        nullable.Number  `json:"q95"`
	MCSEMean   nullable.Number  `json:"mcse_mean"`
	MCSESD     nullable.Number  `json:"mcse_sd"`
	Rhat       nullable.Number  `json:"rhat"`
	NestedRhat *nullable.Number `json:"nested_rhat,omitempty"`
	ESSBulk    nullable.Number  `json:"ess_bulk"`
	ESSTail    nullable.Number  `json:"ess_tail"`
	ESSMean    nullable.Number  `json:"ess_mean"`
	ESSVar     nullable.Number  `json:"ess_var"`
	Constant   bool             `json:"constant,omitempty"`
	Unjudged   Unjudged         `json:"unjudged,omitempty"`
}

// Unjudged says why the verdict leaves out a value that the model derives from its parameters.
type Unjudged string

// The reasons.
const (
	Constant  Unjudged = "constant"
	Discrete  Unjudged = "discrete"
	NotFinite Unjudged = "not finite"
)
