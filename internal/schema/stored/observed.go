package stored

import (
	"encoding/json"

	"github.com/maltgrid/maltgrid/internal/schema/nullable"
)

// Observed is what running a model has shown besides its draws.
type Observed struct {
	Exceptions []Exception `json:"exceptions,omitempty"`
	// Checks are those of a regression against its data, from when the run last finished.
	Checks []Check `json:"checks,omitempty"`
}

// A Check has a figure of the data, its range in replicates of them, and a warning if it failed.
type Check struct {
	Name     string          `json:"name"`
	Observed nullable.Number `json:"observed"`
	Low      nullable.Number `json:"low"`
	High     nullable.Number `json:"high"`
	Warning  string          `json:"warning,omitempty"`
}

// An Exception counts those of one kind that the model threw in one phase, over all the chains of a run.
type Exception struct {
	// Message is that of the first.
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
