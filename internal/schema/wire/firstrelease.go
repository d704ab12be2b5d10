package wire

import "encoding/json"

// This file holds what the wire does only for programs of the first release. Their word for a runtime was "kind",
// which is why that is its name in JSON.

// firstReleaseAbilities are had by every worker, so none lists them. This list never grows.
var firstReleaseAbilities = []Ability{
	"sampler malt", "sampler ghmc", "sampler rhmc", "sampler hmc", "sampler mala",
	"family logistic", "family linear", "family poisson",
	"target gaussian", "target mixture", "target student", "target funnel",
}

// modelJSON is a [Model] as it is sent.
type modelJSON struct {
	Kind    string  `json:"model_kind,omitempty"`
	Runtime Runtime `json:"kind"`
	Target  string  `json:"target,omitempty"`
	Dim     int     `json:"dim,omitempty"`
	Seed    uint32  `json:"seed,omitempty"`
	Blobs   []Blob  `json:"blobs,omitempty"`
	// The first release knows neither Kind nor Blobs, and has these instead.
	Data    string `json:"data,omitempty"`
	Library string `json:"library,omitempty"`
}

// MarshalJSON writes the model in both forms at once.
func (m Model) MarshalJSON() ([]byte, error) {
	return json.Marshal(modelJSON{
		Kind: m.Kind, Runtime: m.Runtime, Target: m.Target, Dim: m.Dim, Seed: m.Seed, Blobs: m.Blobs,
		Data: m.BlobSHA256(DataBlob), Library: m.BlobSHA256(CodeBlob),
	})
}

// UnmarshalJSON reads either form.
func (m *Model) UnmarshalJSON(text []byte) error {
	var sent modelJSON
	if err := json.Unmarshal(text, &sent); err != nil {
		return err
	}
	*m = Model{Kind: sent.Kind, Runtime: sent.Runtime, Target: sent.Target, Dim: sent.Dim, Seed: sent.Seed, Blobs: sent.Blobs}
	if sent.Kind != "" {
		return nil
	}
	m.Kind = FirstReleaseKind(sent.Runtime, sent.Target)
	m.Blobs = nil
	for _, blob := range []Blob{{Name: DataBlob, SHA256: sent.Data}, {Name: CodeBlob, SHA256: sent.Library}} {
		if blob.SHA256 != "" {
			m.Blobs = append(m.Blobs, blob)
		}
	}
	return nil
}

// FirstReleaseKind returns the kind of a model that the first release described, without naming one.
func FirstReleaseKind(runtime Runtime, target string) string {
	switch {
	case target != "":
		return "target"
	case runtime == Builtin:
		return "regression"
	default:
		return "stan"
	}
}
