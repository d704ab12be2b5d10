package wire

import "encoding/json"

// InitBlob names the blob of a run's starting points, which is a JSON list of [Init]: one for all chains, or one for each start.
// It stays with the coordinator, which sends each chain's own in its first task.
const InitBlob = "init"

// An Init says where a chain starts. It needs [GivenStarts]. Stores hold its JSON too.
type Init struct {
	// Values, if set, is a JSON object with values under the model's names, and File names it in messages.
	Values json.RawMessage `json:"values,omitempty"`
	File   string          `json:"file,omitempty"`
	// Radius otherwise has each of the sampler's coordinates start uniformly on (−Radius, Radius).
	Radius float64 `json:"radius,omitempty"`
}
