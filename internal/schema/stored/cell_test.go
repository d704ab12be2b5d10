package stored_test

import (
	"encoding/json"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The texts are those that the second release writes for the same cells.
func TestACellIsStoredAsReleased(t *testing.T) {
	for want, cell := range map[string]stored.Cell{
		`{"sampler":"","gamma":"auto","steps":"auto","step_size":"auto","metric":"","thin":0}`: {},
		`{"sampler":"ghmc","gamma":"1.5","steps":"auto*2","time":3,"step_size":"0.25","metric":"dense","acceptance":0.9,"refine":"on","thin":5}`: {
			Thin: 5,
			Config: stored.Config{
				Method: sampler.GHMC, Gamma: sampler.Fixed(1.5), Steps: sampler.Tuned(2), Time: 3, StepSize: sampler.Fixed(0.25),
				Metric: sampler.Dense, Acceptance: 0.9, Refine: sampler.RefineOn,
			},
		},
	} {
		if got := string(Must(json.Marshal(cell))(t)); got != want {
			t.Errorf("the cell is stored as\n%s, want\n%s", got, want)
		}
		var read stored.Cell
		Check(t, json.Unmarshal([]byte(want), &read))
		if read != cell {
			t.Errorf("%s is read as %+v", want, read)
		}
	}
}
