package stored

import (
	"encoding/json"

	"github.com/maltgrid/maltgrid/internal/schema/nullable"
)

// Observed is what running a model has shown besides its draws.
type Observed struct {
	Exceptions []Exception `json:"exceptions,omitempty"`
	// Interpreters names those that have made draws, other than the plan's.
	Interpreters []string `json:"interpreters,omitempty"`
	// Checks holds a regression's posterior predictive checks, from when the run last finished.
	Checks []Check `json:"checks,omitempty"`
}

// A Check has a statistic of the data, its range in replicated data sets, and a warning if it failed.
type Check struct {
	Name string `json:"name"`
	// Term names the predictor or the grouping that the check looks along, if any.
	Term     string          `json:"term,omitempty"`
	Observed nullable.Number `json:"observed"`
	Low      nullable.Number `json:"low"`
	High     nullable.Number `json:"high"`
	Warning  string          `json:"warning,omitempty"`
}

// An Exception counts the exceptions of one kind that the model threw in one phase, over all the chains of a run.
type Exception struct {
	// Message is the message of the first such exception.
	Message string `json:"message"`
	Count   int    `json:"count"`
	Phase   string `json:"phase"`
}

// The phases.
const (
	InWarmup              = "warm-up"
	InSampling            = "sampling"
	InGeneratedQuantities = "generated"
)

// DecodeObserved reads what a store holds, which may be nothing.
func DecodeObserved(encoded json.RawMessage) (o Observed, err error) {
	if len(encoded) == 0 {
		return o, nil
	}
	err = json.Unmarshal(encoded, &o)
	return o, err
}
