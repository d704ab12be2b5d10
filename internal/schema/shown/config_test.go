package shown_test

import (
	"encoding/json"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The texts are those that the second release shows for the same settings.
func TestRequestedSettingsAreShownAsReleased(t *testing.T) {
	for want, cell := range map[string]shown.Cell{
		`{"sampler":"","gamma":"auto","steps":"auto","step_size":"auto","metric":""}`: {},
		`{"sampler":"ghmc","gamma":"1.5","steps":"auto*2","time":3,"step_size":"0.25","metric":"dense","acceptance":0.9,"refine":"on"}`: {
			Requested: shown.Config{
				Method: sampler.GHMC, Gamma: sampler.Fixed(1.5), Steps: sampler.Tuned(2), Time: 3, StepSize: sampler.Fixed(0.25),
				Metric: sampler.Dense, Acceptance: 0.9, Refine: sampler.RefineOn,
			},
		},
	} {
		Says(t, string(Must(json.Marshal(cell))(t)), `"requested":`+want+",")
	}
}
