package stored

import (
	"encoding/json"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// format1Plan has the fields in which a plan of store format 1 differs.
type format1Plan struct {
	Model struct {
		Runtime string `json:"kind"`
	} `json:"model"`
	Source struct {
		Target, Data, Formula, Family, Prior, Decimal, Stan string
		Dim                                                 *int
	} `json:"source"`
}

// completeFromFormat1 fills in a plan whose other fields have been read from encoded.
func (p *Plan) completeFromFormat1(encoded json.RawMessage) error {
	var old format1Plan
	if err := json.Unmarshal(encoded, &old); err != nil {
		return err
	}
	p.Model.Runtime = old.Model.Runtime
	p.Model.Kind = wire.FirstReleaseKind(wire.Runtime(old.Model.Runtime), p.Model.Target)
	// Workers were sent whichever of its two blobs a run had.
	p.Model.WorkerBlobs = []string{wire.DataBlob, wire.CodeBlob}

	source, dim := old.Source, ""
	if source.Dim != nil {
		dim = strconv.Itoa(*source.Dim)
	}
	for _, argument := range []Argument{
		{Flag: "target", Value: source.Target}, {Flag: "dim", Value: dim},
		{Flag: "stan", Value: source.Stan}, {Flag: "data", Value: source.Data},
		{Flag: "decimal", Value: source.Decimal}, {Flag: "formula", Value: source.Formula},
		{Flag: "family", Value: source.Family}, {Flag: "prior", Value: source.Prior},
	} {
		if argument.Value != "" {
			p.Arguments = append(p.Arguments, argument)
		}
	}
	return nil
}
